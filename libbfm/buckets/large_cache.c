#include "libbfm/buckets/large_cache.h"

void large_cache_flush(struct heap *heap)
{
    for (size_t slot = 0; slot < LARGE_CACHE_SLOTS && PEEK(heap->large_cache_bytes); slot++) {
        lock_acquire(&heap->lock);
        struct extent *extent = large_cache_remove(heap, 0);
        lock_release(&heap->lock);
        if (extent)
            large_cache_evict(extent);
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
