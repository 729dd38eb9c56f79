/* glibc's functions for asking about the heap and for tuning it. */
#include "libbfm/api/api.h"
#include "libbfm/include/bfm_heap.h"
#include "libbfm/threads/upkeep.h"
#include "libbfm/trees/layers.h"
#include "libbfm/trees/mapping.h"
#include "libbfm/trees/purge.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

static struct bfm_heap_stats current_stats(void)
{
    struct bfm_heap_stats stats;
    bfm_stats(&stats, sizeof stats);
    return stats;
}

/* The rest tune mechanisms that this heap lacks. Like glibc, it accepts any parameter. */
int heap_mallopt(int parameter, int value)
{
    if (parameter == M_TRIM_THRESHOLD)
        upkeep_set_purging(value >= 0);
    if (parameter == M_ARENA_MAX && value > 0)
        subheap_limit_per_node((unsigned)value);
    return 1;
}

struct mallinfo2 heap_mallinfo2(void)
{
    struct bfm_heap_stats stats = current_stats();
    size_t in_mappings = PEEK(mapping_totals.held);
    size_t total = (size_t)(stats.record_bytes + stats.large_bytes + stats.free_bytes);
    size_t arena = total - MIN(total, in_mappings);
    size_t used = MIN(arena, (size_t)(stats.in_use_bytes - MIN(stats.in_use_bytes, in_mappings)));
    return (struct mallinfo2){
        .arena = arena,
        .hblks = PEEK(mapping_totals.count),
        .hblkhd = in_mappings,
        .uordblks = used,
        .fordblks = arena - used,
        .keepcost = purgeable_bytes() + PEEK(mapping_totals.cached),
    };
}

static int saturate(size_t value)
{
    return (int)MIN(value, INT_MAX);
}

struct mallinfo heap_mallinfo(void)
{
    struct mallinfo2 info = heap_mallinfo2();
    return (struct mallinfo){
        .arena = saturate(info.arena),
        .hblks = saturate(info.hblks),
        .hblkhd = saturate(info.hblkhd),
        .uordblks = saturate(info.uordblks),
        .fordblks = saturate(info.fordblks),
        .keepcost = saturate(info.keepcost),
    };
}

/* The heap has no one top to leave a pad on. */
int heap_trim(__attribute__((unused)) size_t pad)
{
    bool unmapped = mapping_flush_cache();
    upkeep_flush_all(thread_heap);
    return purge_everything() || unmapped;
}

struct named_layer {
    const char *name;
    struct bfm_layer_counts counts;
};

#define NAMED_LAYERS(stats)                                                                        \
    {                                                                                              \
        {"thread cache", (stats).thread_cache}, {"shared", (stats).shared},                        \
            {"page records", (stats).page_records}, {"large cache", (stats).large_cache},          \
            {"trees", (stats).trees},                                                              \
    }

static void print_figure(const char *name, uint64_t value)
{
    (void)fprintf(stderr, "%-16s = %12" PRIu64 "\n", name, value);
}

void heap_print_stats(void)
{
    struct bfm_heap_stats stats = current_stats();
    const struct named_layer layers[] = NAMED_LAYERS(stats);
    (void)fprintf(stderr, "BFM heap:\n");
    print_figure("system bytes", stats.record_bytes + stats.large_bytes + stats.free_bytes);
    print_figure("in use bytes", stats.in_use_bytes);
    print_figure("record bytes", stats.record_bytes);
    print_figure("large bytes", stats.large_bytes);
    print_figure("free bytes", stats.free_bytes);
    print_figure("returned bytes", stats.returned_bytes);
    print_figure("mapped bytes", stats.mapped_bytes);
    print_figure("bucket heaps", stats.bucket_heaps);
    print_figure("subheaps", stats.subheaps);
    print_figure("system calls", stats.system_calls);
    (void)fprintf(stderr, "%-16s %14s %14s %10s\n", "layer", "hits", "misses", "miss rate");
    for (size_t i = 0; i < COUNT_OF(layers); i++) {
        struct bfm_layer_counts counts = layers[i].counts;
        double rate = (double)counts.misses / (double)MAX(counts.hits + counts.misses, 1);
        (void)fprintf(stderr, "%-16s %14" PRIu64 " %14" PRIu64 " %9.3f%%\n", layers[i].name,
                      counts.hits, counts.misses, 100 * rate);
    }
}

/* The totals have the names that glibc gives them. */
int heap_info(int options, FILE *stream)
{
    if (options) {
        errno = EINVAL;
        return -1;
    }
    struct bfm_heap_stats stats = current_stats();
    struct mallinfo2 info = heap_mallinfo2();
    const struct named_layer layers[] = NAMED_LAYERS(stats);
    (void)fprintf(stream, "<malloc version=\"1\" heap=\"bfm\">\n");
    for (size_t i = 0; i < COUNT_OF(layers); i++)
        (void)fprintf(stream, "<layer name=\"%s\" hits=\"%" PRIu64 "\" misses=\"%" PRIu64 "\"/>\n",
                      layers[i].name, layers[i].counts.hits, layers[i].counts.misses);
    int written = fprintf(stream,
                          "<total type=\"rest\" size=\"%zu\"/>\n"
                          "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<system type=\"current\" size=\"%zu\"/>\n"
                          "<aspace type=\"total\" size=\"%" PRIu64 "\"/>\n"
                          "</malloc>\n",
                          info.fordblks, info.hblks, info.hblkhd, info.arena, stats.mapped_bytes);
    return written < 0 ? -1 : 0;
}

EXPORT(mallopt, heap_mallopt);
EXPORT(mallinfo, heap_mallinfo);
EXPORT(mallinfo2, heap_mallinfo2);
EXPORT(malloc_trim, heap_trim);
EXPORT(malloc_stats, heap_print_stats);
EXPORT(malloc_info, heap_info);
