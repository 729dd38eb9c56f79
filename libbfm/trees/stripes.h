/* Which pages of a subheap's stripes are touched, and which are huge.
 * The caller holds the subheap's lock. */
#ifndef BFM_STRIPES_H
#define BFM_STRIPES_H

#include "libbfm/trees/subheap.h"

/* Readies pages that are about to be written. Returns the bytes that were clean. */
size_t stripes_touch(struct subheap *subheap, struct range range, bool zeroed);

/* Takes a place out of a free block, and readies its clean pages for the request. */
void stripes_carve(struct subheap *subheap, struct free_block *block, struct range place,
                   struct request *request);

/* Gives back about `goal` bytes of a free block, from its high end. Returns how many. */
size_t stripes_purge(struct subheap *subheap, struct free_block *block, size_t goal);

/* For stripes that are about to be unmapped. Returns the bytes that were clean. */
size_t stripes_forget(struct range stripes);

#endif
