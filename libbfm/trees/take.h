/* How extents leave the subheaps, and come back. Each function takes the lock that it needs. */
#ifndef BFM_TAKE_H
#define BFM_TAKE_H

#include "libbfm/trees/subheap.h"

/* Takes an extent from `home`, or from a neighbour on its node that has touched memory to spare. */
struct extent *subheap_take(struct subheap *home, struct request *request);

/* The same, but only from memory that is mostly touched. */
struct extent *subheap_take_touched(struct subheap *home, struct request *request);
void subheap_give(struct extent *extent);

/* Grows or shrinks a large block in place, to at least `size`. Adds to *fresh. */
bool subheap_resize(struct extent *extent, size_t size, size_t *fresh);

#endif
