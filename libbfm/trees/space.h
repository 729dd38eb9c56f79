/* A subheap's address space. It is taken generously and kept, unless it is scarce: then whatever is
 * free goes back at once, for the program's own mappings and thread stacks.
 * The caller holds the subheap's lock. */
#ifndef BFM_SPACE_H
#define BFM_SPACE_H

#include "libbfm/trees/subheap.h"

/* Adds a free block of at least `size` bytes. */
bool space_grow(struct subheap *subheap, size_t size);

/* Unmaps the whole stripes inside a free block, which may cease to exist. */
void space_unmap(struct subheap *subheap, struct free_block *block);

/* Looks at ulimit -v again, before the heap maps so many more bytes. These two need no lock. */
void space_reassess(size_t more);
bool space_is_scarce(void);

#endif
