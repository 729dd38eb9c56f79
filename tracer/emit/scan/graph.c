#include "tracer/emit/scan/graph.h"

#include "libbfm/observer.h"
#include "tracer/emit/base/system.h"

/* An owner is one of these, or that of block (owner - FIRST_BLOCK). */
enum {
    UNCLAIMED,
    REACHABLE,
    FIRST_BLOCK
};

bool graph_open(struct graph *graph)
{
    *graph = (struct graph){.claimant = REACHABLE};
    if (!ranges_collect(&graph->blocks, bfm_heap_visit_blocks))
        return false;
    for (size_t i = 1; i < graph->blocks.count; i++)
        ASSERT(graph->blocks.list[i - 1].end <= graph->blocks.list[i].start);
    graph->owners = scratch_take(graph->blocks.count, sizeof *graph->owners);
    graph->pending = scratch_take(graph->blocks.count, sizeof *graph->pending);
    return graph->owners && graph->pending;
}

static void claim(struct graph *graph, size_t block)
{
    size_t *owner = &graph->owners[block];
    if (*owner == UNCLAIMED) {
        *owner = graph->claimant;
        ASSERT(graph->pending_count < graph->blocks.count);
        graph->pending[graph->pending_count++] = block;
    } else if (*owner == FIRST_BLOCK + block) {
        /* What looked like the root of a lost structure hangs from this one. */
        *owner = graph->claimant;
    }
}

static void search_words(struct graph *graph, uintptr_t start, uintptr_t end)
{
    const struct sorted_ranges *blocks = &graph->blocks;
    if (blocks->count == 0)
        return;
    struct address_range heap = {blocks->list[0].start, blocks->list[blocks->count - 1].end};
    start = (start + sizeof start - 1) & ~(sizeof start - 1);
    for (uintptr_t at = start; at + sizeof at <= end; at += sizeof at) {
        uintptr_t word = *(const volatile uintptr_t *)at;
        if (word < heap.start || word >= heap.end)
            continue;
        size_t block = ranges_rank(blocks, word) - 1;
        if (word < blocks->list[block].end)
            claim(graph, block);
    }
}

/* A program may protect whole pages of a block, as guards for a stack that it keeps there. */
static void search_block(struct graph *graph, struct address_range block)
{
    for (uintptr_t start = block.start, end; start < block.end; start = end) {
        uintptr_t page_end = (start | (MIN_PAGE - 1)) + 1;
        end = page_end < block.end ? page_end : block.end;
        if (end - start < MIN_PAGE || page_is_readable(start))
            search_words(graph, start, end);
    }
}

static void search_pending(struct graph *graph)
{
    while (graph->pending_count > 0)
        search_block(graph, graph->blocks.list[graph->pending[--graph->pending_count]]);
}

void graph_add_roots(struct graph *graph, struct address_range memory)
{
    ASSERT(graph->claimant == REACHABLE);
    search_words(graph, memory.start, memory.end);
    search_pending(graph);
}

/* Shortens the way as it goes: a list that runs against the addresses makes one root per block. */
static size_t root_of(struct graph *graph, size_t block)
{
    size_t *owners = graph->owners;
    while (owners[block] != FIRST_BLOCK + block) {
        ASSERT(owners[block] >= FIRST_BLOCK);
        owners[block] = owners[owners[block] - FIRST_BLOCK];
        block = owners[block] - FIRST_BLOCK;
    }
    return block;
}

void graph_visit_lost(struct graph *graph, lost_visitor *visit, void *context)
{
    const struct sorted_ranges *blocks = &graph->blocks;
    ASSERT(graph->pending_count == 0);
    for (size_t block = 0; block < blocks->count; block++) {
        if (graph->owners[block] != UNCLAIMED)
            continue;
        graph->claimant = FIRST_BLOCK + block;
        claim(graph, block);
        search_pending(graph);
    }
    for (size_t block = 0; block < blocks->count; block++)
        if (graph->owners[block] != REACHABLE)
            visit(blocks->list[block], blocks->list[root_of(graph, block)].start, context);
}
