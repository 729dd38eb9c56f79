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
    if (lock_was_interrupted())
        return 0;
    bool unmapped = mapping_flush_cache();
    upkeep_flush_all(thread_heap);
    return purge_everything() || unmapped;
}

struct named_layer {
    const char *name; /* in the XML */
    const char *phrase;
    struct bfm_layer_counts counts;
};

struct named_layers {
    struct named_layer each[5];
};

static struct named_layers name_layers(const struct bfm_heap_stats *stats)
{
    return (struct named_layers){{
        {"thread cache", "the thread cache", stats->thread_cache},
        {"shared", "frees by other threads", stats->shared},
        {"page records", "partly used pages", stats->page_records},
        {"large cache", "cached large blocks", stats->large_cache},
        {"trees", "free address space", stats->trees},
    }};
}

static void print_figure(const char *name, uint64_t value)
{
    (void)fprintf(stderr, "%-24s = %12" PRIu64 "\n", name, value);
}

static void print_stats(void)
{
    struct bfm_heap_stats stats = current_stats();
    struct named_layers layers = name_layers(&stats);
    (void)fprintf(stderr, "BFM heap:\n");
    print_figure("system bytes", stats.record_bytes + stats.large_bytes + stats.free_bytes);
    print_figure("in use bytes", stats.in_use_bytes);
    print_figure("small and medium blocks", stats.record_bytes);
    print_figure("large blocks", stats.large_bytes);
    print_figure("free, kept by the heap", stats.free_bytes);
    print_figure("free, given back", stats.returned_bytes);
    print_figure("address space", stats.mapped_bytes);
    print_figure("thread caches", stats.bucket_heaps);
    print_figure("arenas", stats.subheaps);
    print_figure("system calls", stats.system_calls);
    (void)fprintf(stderr, "%-24s %14s %14s %10s\n", "served from", "hits", "misses", "miss rate");
    for (size_t i = 0; i < COUNT_OF(layers.each); i++) {
        struct bfm_layer_counts counts = layers.each[i].counts;
        double rate = (double)counts.misses / (double)MAX(counts.hits + counts.misses, 1);
        (void)fprintf(stderr, "%-24s %14" PRIu64 " %14" PRIu64 " %9.3f%%\n", layers.each[i].phrase,
                      counts.hits, counts.misses, 100 * rate);
    }
}

/* As on glibc, this is no cancellation point, though it writes. */
void heap_print_stats(void)
{
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    print_stats();
    pthread_setcancelstate(state, NULL);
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
    struct named_layers layers = name_layers(&stats);
    (void)fprintf(stream, "<malloc version=\"1\" heap=\"bfm\">\n");
    for (size_t i = 0; i < COUNT_OF(layers.each); i++)
        (void)fprintf(stream, "<layer name=\"%s\" hits=\"%" PRIu64 "\" misses=\"%" PRIu64 "\"/>\n",
                      layers.each[i].name, layers.each[i].counts.hits,
                      layers.each[i].counts.misses);
    int written = fprintf(stream,
                          "<total type=\"rest\" size=\"%zu\"/>\n"
                          "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<system type=\"current\" size=\"%zu\"/>\n"
                          "<aspace type=\"total\" size=\"%" PRIu64 "\"/>\n"
                          "</malloc>\n",
                          info.fordblks, info.hblks, info.hblkhd, info.arena, stats.mapped_bytes);
    return written < 0 ? -1 : 0;
}

PUBLIC_ALIAS(mallopt, heap_mallopt);
PUBLIC_ALIAS(mallinfo, heap_mallinfo);
PUBLIC_ALIAS(mallinfo2, heap_mallinfo2);
PUBLIC_ALIAS(malloc_trim, heap_trim);
PUBLIC_ALIAS(malloc_stats, heap_print_stats);
PUBLIC_ALIAS(malloc_info, heap_info);
