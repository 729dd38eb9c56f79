/* Large blocks: those with a prefix, from the trees or in a mapping. */
#ifndef BFM_LARGE_H
#define BFM_LARGE_H

#include "libbfm/buckets/heap.h"

/* No address space has room for more, and adding an alignment to it cannot overflow. */
#define LARGE_MAX ((size_t)PTRDIFF_MAX - 2 * STRIPE)

#define LARGE_CACHED_MAX (MIB + SPARSE_GRAIN)

/* What the program wants. */
struct order {
    size_t size;
    size_t alignment;
    bool zeroed;
    bool sample;
    bool growing;      /* by realloc */
    uint8_t class;     /* if it has been looked up already */
    uint8_t allocator; /* an enum bfm_allocator, for the observer */
};

/* *was_fresh tells whether it took clean pages. */
void *large_alloc(struct heap *heap, const struct order *order, bool *was_fresh);

/* See lock_was_interrupted. Sets errno if it fails. */
void *large_alloc_without_locks(const struct order *order);

/* `heap` is the caller's own, and may be the dummy. */
void large_free(struct heap *heap, struct extent *extent);

/* Resizes without a copy, or returns NULL. */
struct extent *large_resize(struct heap *heap, struct extent *extent, size_t size);

INLINE bool large_is_mapping(const struct extent *extent)
{
    return !pagemap_subheap(extent);
}

#endif
