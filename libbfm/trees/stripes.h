/* A subheap's dealings with the system: address space, and which pages are touched or huge.
 * The caller holds the subheap's lock. */
#ifndef BFM_STRIPES_H
#define BFM_STRIPES_H

#include "libbfm/trees/subheap.h"

/* Adds a free block of at least `size` bytes. */
bool stripes_grow(struct subheap *subheap, size_t size);

/* Takes a place out of a free block, and readies its clean pages for the request. */
void stripes_carve(struct subheap *subheap, struct free_block *block, struct range place,
                   struct request *request);

/* Gives back about `goal` bytes of a free block, from its high end. Returns how many. */
size_t stripes_purge(struct subheap *subheap, struct free_block *block, size_t goal);

/* Unmaps the whole stripes inside a free block, which may cease to exist. */
bool stripes_unmap(struct subheap *subheap, struct free_block *block);

#endif
