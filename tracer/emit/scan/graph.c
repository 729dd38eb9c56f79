#include "tracer/emit/scan/graph.h"

#include "libbfm/observer.h"
#include "tracer/emit/base/system.h"

/* Addresses that differ only in this many low bits share a hint. */
#define HINT_BITS 8

static uint32_t *hint_for(const struct graph *graph, uintptr_t address)
{
    return &graph->hints[address >> HINT_BITS & graph->hint_mask];
}

static void list_blocks(const void *unused, range_visitor *visit, void *context)
{
    (void)unused;
    bfm_heap_visit_blocks(visit, context);
}

bool graph_open(struct graph *graph)
{
    *graph = (struct graph){0};
    if (!ranges_collect(&graph->blocks, list_blocks, NULL) || graph->blocks.count >= NO_BLOCK)
        return false;
    size_t count = graph->blocks.count;
    for (size_t i = 1; i < count; i++)
        ASSERT(graph->blocks.list[i - 1].end <= graph->blocks.list[i].start);
    while (graph->hint_mask < count)
        graph->hint_mask = 2 * graph->hint_mask + 1;
    graph->hints = scratch_take(graph->hint_mask + 1, sizeof *graph->hints);
    graph->states = scratch_take(count, sizeof *graph->states);
    graph->pending = scratch_take(count, sizeof *graph->pending);
    if (!graph->hints || !graph->states || !graph->pending)
        return false;
    for (size_t block = count; block-- > 0;)
        *hint_for(graph, graph->blocks.list[block].start) = (uint32_t)block;
    return true;
}

/* `address` is not below the first block. A good hint spares the binary search its cache misses. */
static uint32_t block_at(const struct graph *graph, uintptr_t address)
{
    const struct sorted_ranges *blocks = &graph->blocks;
    size_t rank = *hint_for(graph, address);
    if (blocks->list[rank].start >> HINT_BITS != address >> HINT_BITS)
        rank = ranges_rank(blocks, address);
    while (rank < blocks->count && blocks->list[rank].start <= address)
        rank++;
    return address < blocks->list[rank - 1].end ? (uint32_t)(rank - 1) : NO_BLOCK;
}

/* Reads up to `end`, which lies in the page of `unread`'s start. */
static uint32_t next_target_in_page(const struct graph *graph, struct address_range *unread,
                                    uintptr_t end)
{
    const struct sorted_ranges *blocks = &graph->blocks;
    uintptr_t lowest = blocks->list[0].start;
    uintptr_t extent = blocks->list[blocks->count - 1].end - lowest;
    for (uintptr_t at = unread->start; at + sizeof at <= end; at += sizeof at) {
        uintptr_t word = *(const volatile uintptr_t *)at & ~graph->tag_bits;
        uint32_t block = word - lowest < extent ? block_at(graph, word) : NO_BLOCK;
        if (block != NO_BLOCK) {
            unread->start = at + sizeof at;
            return block;
        }
    }
    unread->start = end;
    return NO_BLOCK;
}

/* A program may protect whole pages of a block, as guards for a stack that it keeps there. */
uint32_t graph_next_target(const struct graph *graph, struct address_range *unread)
{
    uint32_t block = NO_BLOCK;
    while (block == NO_BLOCK && unread->start < unread->end) {
        uintptr_t page_end = (unread->start | (MIN_PAGE - 1)) + 1;
        uintptr_t end = page_end < unread->end ? page_end : unread->end;
        if (end - unread->start == MIN_PAGE && !page_is_readable(unread->start))
            unread->start = end;
        else
            block = next_target_in_page(graph, unread, end);
    }
    return block;
}

void graph_claim(struct graph *graph, uint32_t block, enum block_state state, block_visitor *visit,
                 void *context)
{
    ASSERT(graph->states[block] == BLOCK_UNCLAIMED);
    graph->states[block] = (uint8_t)state;
    graph->pending[0] = block;
    for (size_t count = 1; count > 0;) {
        block = graph->pending[--count];
        if (visit)
            visit(block, context);
        struct address_range unread = graph->blocks.list[block];
        for (uint32_t target; (target = graph_next_target(graph, &unread)) != NO_BLOCK;) {
            if (graph->states[target] != BLOCK_UNCLAIMED)
                continue;
            ASSERT(count < graph->blocks.count);
            graph->states[target] = (uint8_t)state;
            graph->pending[count++] = target;
        }
    }
}

void graph_add_roots(struct graph *graph, struct address_range memory)
{
    if (graph->blocks.count == 0)
        return;
    memory.start = (memory.start + sizeof(uintptr_t) - 1) & ~(sizeof(uintptr_t) - 1);
    for (uint32_t block; (block = graph_next_target(graph, &memory)) != NO_BLOCK;)
        if (graph->states[block] == BLOCK_UNCLAIMED)
            graph_claim(graph, block, BLOCK_REACHABLE, NULL, NULL);
}
