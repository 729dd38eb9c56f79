/* The few large blocks that a thread freed last, kept until they age out or the heap grows. */
#ifndef BFM_LARGE_CACHE_H
#define BFM_LARGE_CACHE_H

#include "libbfm/buckets/heap.h"
#include "libbfm/trees/layers.h"
#include "libbfm/trees/take.h"

/* Any thread may call it. */
void large_cache_flush(struct heap *heap);

/* Gives up the one block that is kept without a lock. Only for the heap's owner. */
void scratch_flush(struct heap *heap);

/* The two that follow need the heap's lock. */
INLINE struct extent *large_cache_remove(struct heap *heap, size_t slot)
{
    ASSERT(lock_is_held(&heap->lock));
    struct extent *extent = heap->large_cache[slot];
    for (; slot + 1 < LARGE_CACHE_SLOTS; slot++)
        heap->large_cache[slot] = heap->large_cache[slot + 1];
    heap->large_cache[slot] = NULL;
    if (extent)
        ADJUST(heap->large_cache_bytes, -extent->size);
    return extent;
}

/* Returns the block that it displaces, if any. */
INLINE struct extent *large_cache_add(struct heap *heap, struct extent *extent)
{
    ASSERT(lock_is_held(&heap->lock));
    struct extent *oldest = large_cache_remove(heap, LARGE_CACHE_SLOTS - 1);
    for (size_t slot = LARGE_CACHE_SLOTS - 1; slot; slot--)
        heap->large_cache[slot] = heap->large_cache[slot - 1];
    heap->large_cache[0] = extent;
    extent_seal(extent, extent->size, EXTENT_CACHED);
    ADJUST(heap->large_cache_bytes, extent->size);
    return oldest;
}

INLINE bool large_cache_suits(const struct extent *extent, size_t size)
{
    return extent->size - size <= size / 32 + MIN_EXTENT ||
           (size >= GRAINED_MIN && extent->size == round_up(size, SPARSE_GRAIN));
}

/* An extent of about `size` bytes, sealed as `kind`, or NULL. */
INLINE struct extent *large_cache_take(struct heap *heap, size_t size, enum extent_kind kind)
{
    struct extent *extent = NULL;
    if (PEEK(heap->large_cache_bytes) < size)
        return NULL;
    lock_acquire(&heap->lock);
    for (size_t slot = 0; !extent && slot < LARGE_CACHE_SLOTS && heap->large_cache[slot]; slot++)
        if (large_cache_suits(heap->large_cache[slot], size))
            extent = large_cache_remove(heap, slot);
    lock_release(&heap->lock);
    if (extent) {
        extent_seal(extent, extent->size, kind);
        layers_cached(-(ptrdiff_t)extent->size);
    }
    return extent;
}

INLINE size_t large_cache_evict(struct extent *extent)
{
    ASSERT(extent_kind(extent) == EXTENT_CACHED);
    size_t size = extent->size;
    layers_cached(-(ptrdiff_t)size);
    subheap_give(extent);
    return size;
}

/* Returns the bytes of the block that had to go to the trees to make room. */
INLINE size_t large_cache_keep(struct heap *heap, struct extent *extent)
{
    ASSERT(extent_is_held(extent) && heap != &dummy_heap);
    layers_cached((ptrdiff_t)extent->size);
    lock_acquire(&heap->lock);
    struct extent *oldest = large_cache_add(heap, extent);
    lock_release(&heap->lock);
    return oldest ? large_cache_evict(oldest) : 0;
}

#endif
