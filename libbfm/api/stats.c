#include "libbfm/api/api.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/include/bfm_heap.h"
#include "libbfm/trees/layers.h"

/* Free blocks that have left their page records: in caches, inboxes and outboxes. */
static TOLERATES_RACES uint64_t cached_bytes(struct heap *heap)
{
    uint64_t bytes = 0;
    for (size_t class = 1; class < CLASS_COUNT; class ++) {
        const struct bucket *bucket = &heap->buckets[class];
        if (!bucket_is_active(heap, class))
            continue;
        uint64_t count = (uint16_t)bucket_main_count(bucket) + (uint64_t)bucket->spare_count;
        if (PEEK(heap->has_mail))
            count += inbox_contents(PEEK(heap->inboxes[class])).count;
        bytes += count * size_classes[class].size;
    }
    for (uint64_t bits = heap->loaded_outboxes; bits; bits &= bits - 1) {
        const struct outbox *outbox = &heap->outboxes[__builtin_ctzll(bits)];
        bytes += (uint64_t)outbox->batch.count * size_classes[tag_class(outbox->tag)].size;
    }
    return bytes;
}

/* Returns the bytes that its records have lent, less all the free blocks that it keeps. */
static TOLERATES_RACES int64_t add_heap(struct bfm_heap_stats *stats, struct heap *heap)
{
    const struct heap_counts *counts = &heap->counts;
    uint64_t requests = counts->requests - (uint64_t)(int64_t)heap->countdown;
    stats->thread_cache.hits += requests - MIN(requests, counts->cache_misses);
    stats->thread_cache.misses += counts->cache_misses;
    stats->shared.hits += counts->shared_hits;
    stats->shared.misses += counts->shared_misses;
    stats->page_records.hits += counts->record_hits;
    stats->page_records.misses += counts->record_misses;
    stats->large_cache.hits += counts->large_hits;
    stats->large_cache.misses += counts->large_misses;

    uint64_t cached_large =
        MIN(PEEK(heap->large_cache_bytes) + heap->scratch.size, stats->large_bytes);
    stats->large_bytes -= cached_large;
    stats->free_bytes += cached_large;
    return (int64_t)PEEK(heap->lent_bytes) - (int64_t)cached_bytes(heap);
}

static struct bfm_heap_stats gather(void)
{
    struct bfm_layers layers = layers_sum();
    struct bfm_heap_stats stats = {
        .record_bytes = layers.records,
        .large_bytes = layers.large,
        .free_bytes = layers.free,
        .returned_bytes = layers.returned,
        .mapped_bytes = (uint64_t)PEEK(mapping_totals.held) + PEEK(mapping_totals.cached),
        .bucket_heaps = heap_count() / HEAPS_EACH,
        .subheaps = subheap_count(),
        .system_calls = os_call_count(),
    };
    for (unsigned number = subheap_count(); number; number--) {
        stats.trees.hits += PEEK(subheap_at(number)->hits);
        stats.trees.misses += PEEK(subheap_at(number)->misses);
        stats.mapped_bytes += PEEK(subheap_at(number)->mapped);
    }
    int64_t small = 0;
    for (unsigned number = heap_count(); number; number--)
        small += add_heap(&stats, heap_at(number));
    stats.in_use_bytes = stats.large_bytes + (uint64_t)MAX(small, -(int64_t)stats.large_bytes);

    /* A mapping that is reused gets past its thread's cache first. */
    size_t mapping_hits = PEEK(mapping_totals.cache_hits);
    uint64_t reused = MIN(mapping_hits, stats.large_cache.misses);
    stats.large_cache.hits += reused;
    stats.large_cache.misses -= reused;
    return stats;
}

PUBLIC void bfm_stats(struct bfm_heap_stats *stats, size_t size)
{
    struct bfm_heap_stats known = gather();
    memset(stats, 0, size);
    memcpy(stats, &known, MIN(size, sizeof known));
}
