/* The few large blocks that a thread freed last, kept until they age out or the heap grows. */
#ifndef BFM_LARGE_CACHE_H
#define BFM_LARGE_CACHE_H

#include "libbfm/buckets/heap.h"

/* An extent of about `size` bytes, sealed as `kind`, or NULL. */
struct extent *large_cache_take(struct heap *heap, size_t size, enum extent_kind kind);

/* Returns the bytes of the block that had to go to the trees to make room. */
size_t large_cache_keep(struct heap *heap, struct extent *extent);

/* Any thread may call it. */
void large_cache_flush(struct heap *heap);

/* Gives up the one block that is kept without a lock. Only for the heap's owner. */
void scratch_flush(struct heap *heap);

#endif
