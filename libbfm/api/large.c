#include "libbfm/api/large.h"

#include "libbfm/buckets/large_cache.h"
#include "libbfm/threads/upkeep.h"
#include "libbfm/trees/mapping.h"
#include "libbfm/trees/take.h"

#include <errno.h>

static struct extent *take_uncached(struct heap *heap, struct request *request, bool growing)
{
    size_t span = request->shape.size + request->shape.alignment;
    bool maps = span >= (growing ? GROWN_MAPPING_MIN : MAPPING_MIN);
    /* Memory that is resident already beats any mapping. */
    if (maps && !request->zeroed && !growing) {
        struct extent *extent = subheap_take_touched(heap->subheap, request);
        if (extent)
            return extent;
    }
    struct extent *extent = maps ? mapping_take(request) : NULL;
    return extent ? extent : subheap_take(heap->subheap, request);
}

static void clear(char *block, size_t size, struct range zero)
{
    char *end = block + size;
    if (zero.start >= zero.end || zero.start >= end) {
        memset(block, 0, size);
        return;
    }
    if (zero.start > block)
        memset(block, 0, (size_t)(zero.start - block));
    if (zero.end < end)
        memset(zero.end, 0, (size_t)(end - zero.end));
}

static bool is_possible(const struct order *order)
{
    return order->size <= LARGE_MAX && order->alignment <= LARGE_MAX - order->size;
}

void *large_alloc_without_locks(const struct order *order)
{
    struct shape shape = {extent_size_for(MAX(order->size, 1)), order->alignment,
                          sizeof(struct extent)};
    struct extent *extent =
        is_possible(order)
            ? mapping_take_without_lock(shape, order->sample ? EXTENT_SAMPLE : EXTENT_LARGE)
            : NULL;
    if (!extent) {
        errno = ENOMEM;
        return NULL;
    }
    report_open(extent + 1, extent->size);
    return extent + 1;
}

void *large_alloc(struct heap *heap, const struct order *order, bool *was_fresh)
{
    if (!is_possible(order))
        return NULL;
    /* Padding keeps a small block off the cache lines of its neighbour, perhaps another thread's.
     */
    size_t padding = order->size <= SMALL_MAX ? CACHE_LINE - sizeof(struct extent) : 0;
    size_t size = MAX(extent_size_for(order->size + padding), MIN_EXTENT);
    struct request request = {
        .shape = {size, order->alignment, sizeof(struct extent)},
        .kind = order->sample ? EXTENT_SAMPLE : EXTENT_LARGE,
        .zeroed = order->zeroed,
    };
    struct extent *extent = NULL;
    if (order->alignment == ALIGNMENT)
        extent = large_cache_take(heap, size, request.kind);
    ++*(extent ? &heap->counts.large_hits : &heap->counts.large_misses);
    if (!extent && !(extent = take_uncached(heap, &request, order->growing)))
        return NULL;
    ASSERT(extent_usable(extent) >= order->size && is_aligned(extent + 1, order->alignment));
    *was_fresh = request.fresh > 0;
    if (request.fresh)
        upkeep_note_growth(heap, request.fresh);
    /* A mark may remain from an earlier block in this place. */
    ((struct block *)(extent + 1))->mark = 0;
    if (order->zeroed)
        clear((char *)(extent + 1), extent_usable(extent), request.zero);
    report_open(extent + 1, extent->size);
    upkeep_count_other(heap);
    return extent + 1;
}

void large_free(struct heap *heap, struct extent *extent)
{
    ASSERT(extent_is_held(extent));
    size_t released = extent->size;
    report_close(extent + 1);
    if (UNLIKELY(lock_was_interrupted()))
        return;
    if (large_is_mapping(extent)) {
        mapping_give(extent);
    } else if (released > LARGE_CACHED_MAX || heap == &dummy_heap) {
        subheap_give(extent);
    } else {
        released = large_cache_keep(heap, extent);
    }
    if (released && heap != &dummy_heap)
        upkeep_note_release(heap, released);
}

struct extent *large_resize(struct heap *heap, struct extent *extent, size_t size)
{
    size_t old_size = extent->size;
    size_t fresh = 0;
    if (size > LARGE_MAX)
        return NULL;
    size = extent_size_for(size);
    if (large_is_mapping(extent)) {
        /* Mappings must not pile up as small blocks. */
        extent = size >= GROWN_MAPPING_MIN / 2 ? mapping_resize(extent, size) : NULL;
        fresh = extent && size > old_size ? size - old_size : 0;
    } else if ((size > old_size && size >= GROWN_MAPPING_MIN) ||
               !subheap_resize(extent, size, &fresh)) {
        return NULL;
    }
    upkeep_note_growth(heap, fresh);
    if (extent && size < old_size)
        upkeep_note_release(heap, old_size - size);
    return extent;
}
