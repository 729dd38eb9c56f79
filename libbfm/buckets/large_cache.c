#include "libbfm/buckets/large_cache.h"

#include "libbfm/trees/layers.h"
#include "libbfm/trees/take.h"

/* The two that follow need the heap's lock. */
static struct extent *remove_from_cache(struct heap *heap, size_t slot)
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
static struct extent *add_to_cache(struct heap *heap, struct extent *extent)
{
    ASSERT(lock_is_held(&heap->lock));
    struct extent *oldest = remove_from_cache(heap, LARGE_CACHE_SLOTS - 1);
    for (size_t slot = LARGE_CACHE_SLOTS - 1; slot; slot--)
        heap->large_cache[slot] = heap->large_cache[slot - 1];
    heap->large_cache[0] = extent;
    extent_seal(extent, extent->size, EXTENT_CACHED);
    ADJUST(heap->large_cache_bytes, extent->size);
    return oldest;
}

static bool suits(const struct extent *extent, size_t size)
{
    return extent->size - size <= size / 32 + MIN_EXTENT ||
           (size >= GRAINED_MIN && extent->size == round_up(size, SPARSE_GRAIN));
}

struct extent *large_cache_take(struct heap *heap, size_t size, enum extent_kind kind)
{
    struct extent *extent = NULL;
    if (PEEK(heap->large_cache_bytes) < size)
        return NULL;
    lock_acquire(&heap->lock);
    for (size_t slot = 0; !extent && slot < LARGE_CACHE_SLOTS && heap->large_cache[slot]; slot++)
        if (suits(heap->large_cache[slot], size))
            extent = remove_from_cache(heap, slot);
    lock_release(&heap->lock);
    if (extent) {
        extent_seal(extent, extent->size, kind);
        layers_cached(-(ptrdiff_t)extent->size);
    }
    return extent;
}

static size_t evict(struct extent *extent)
{
    ASSERT(extent_kind(extent) == EXTENT_CACHED);
    size_t size = extent->size;
    layers_cached(-(ptrdiff_t)size);
    subheap_give(extent);
    return size;
}

size_t large_cache_keep(struct heap *heap, struct extent *extent)
{
    ASSERT(extent_is_held(extent) && heap != &dummy_heap);
    layers_cached((ptrdiff_t)extent->size);
    lock_acquire(&heap->lock);
    struct extent *oldest = add_to_cache(heap, extent);
    lock_release(&heap->lock);
    return oldest ? evict(oldest) : 0;
}

void large_cache_flush(struct heap *heap)
{
    for (size_t slot = 0; slot < LARGE_CACHE_SLOTS && PEEK(heap->large_cache_bytes); slot++) {
        lock_acquire(&heap->lock);
        struct extent *extent = remove_from_cache(heap, 0);
        lock_release(&heap->lock);
        if (extent)
            evict(extent);
    }
}

void scratch_flush(struct heap *heap)
{
    struct block *block = heap->scratch.block;
    heap->scratch.block = NULL;
    heap->scratch.size = 0;
    if (block)
        subheap_give(extent_of(block));
}
