#include "tracer/emit/scan/search.h"

#include "tracer/emit/base/settings.h"
#include "tracer/emit/scan/lost.h"
#include "tracer/emit/scan/roots.h"

/* Interpreters keep a type in the top bits of a pointer. Whoever asks for a scan can be told that,
 * but one that nobody asked for must rather keep too much. */
#ifdef __x86_64__
#define TAG_BITS (UINTPTR_MAX << 47)
#else
#define TAG_BITS ((uintptr_t)(UINT64_MAX << 48))
#endif

block_test *_Atomic is_immortal;

struct findings {
    struct graph graph;
    uintptr_t root; /* of the structure that is being told */
    struct sender *sender;
};

static void tell_lost(uint32_t block, void *context)
{
    const struct findings *findings = context;
    struct address_range range = findings->graph.blocks.list[block];
    struct wire_lost lost = {
        .address = range.start, .size = range.end - range.start, .root = findings->root};
    emit_event(findings->sender, WIRE_LOST, &lost, sizeof lost);
}

static bool tell_structures(struct findings *findings)
{
    struct graph *graph = &findings->graph;
    size_t count;
    const uint32_t *roots = lost_find_roots(graph, &count);
    for (size_t i = 0; roots && i < count; i++) {
        if (graph->states[roots[i]] != BLOCK_UNCLAIMED)
            continue;
        findings->root = graph->blocks.list[roots[i]].start;
        graph_claim(graph, roots[i], BLOCK_LOST, tell_lost, findings);
    }
    return roots != NULL;
}

static void tell_links_from(const struct findings *findings, uint32_t block)
{
    const struct graph *graph = &findings->graph;
    struct address_range unread = graph->blocks.list[block];
    struct wire_lost_link link = {.from = unread.start};
    for (uint32_t target; (target = graph_next_target(graph, &unread)) != NO_BLOCK;) {
        uintptr_t start = graph->blocks.list[target].start;
        if (graph->states[target] != BLOCK_LOST || target == block || start == link.to)
            continue;
        link.to = start;
        emit_event(findings->sender, WIRE_LOST_LINK, &link, sizeof link);
    }
}

static void keep_immortals(struct graph *graph)
{
    block_test *test = is_immortal;
    for (uint32_t block = 0; test && block < graph->blocks.count; block++)
        if (graph->states[block] == BLOCK_UNCLAIMED && test(graph->blocks.list[block]))
            graph_claim(graph, block, BLOCK_REACHABLE, NULL, NULL);
}

static enum wire_obstacle search(struct sender *sender, const struct world *world)
{
    struct findings findings = {.sender = sender};
    struct graph *graph = &findings.graph;
    if (!graph_open(graph))
        return WIRE_NO_MEMORY;
    graph->tag_bits = world->is_copy ? TAG_BITS : 0;
    enum wire_obstacle obstacle = roots_search(graph, world);
    if (obstacle)
        return obstacle;
    keep_immortals(graph);
    if (!tell_structures(&findings))
        return WIRE_NO_MEMORY;
    for (uint32_t block = 0; block < graph->blocks.count; block++)
        if (settings.mode == WIRE_MODE_EXACT && graph->states[block] == BLOCK_LOST)
            tell_links_from(&findings, block);
    return WIRE_NO_OBSTACLE;
}

enum wire_obstacle search_heap(struct sender *sender, const struct world *world,
                               enum wire_occasion occasion)
{
    emit_clock(sender);
    emit_value(sender, WIRE_SCAN_BEGIN, occasion);
    enum wire_obstacle obstacle = world->obstacle ? world->obstacle : search(sender, world);
    struct wire_scan_end end = {.succeeded = !obstacle, .threads_unknown = world->unknown};
    emit_event(sender, WIRE_SCAN_END, &end, sizeof end);
    return obstacle;
}
