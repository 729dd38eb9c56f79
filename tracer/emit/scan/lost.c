/* Tarjan's search for strongly connected components, without recursion. It completes a component
 * after all that the component leads to, so the list is filled from its end. */
#include "tracer/emit/scan/lost.h"

#include "tracer/emit/base/system.h"

#define COMPLETE   UINT32_MAX /* as a place */
#define SIZE_SLOTS 1021

struct descent {
    uintptr_t unread; /* the block's next word */
    uint32_t block;
    uint32_t lowest_place; /* of the open blocks that it leads to */
};

struct components {
    const struct graph *graph;
    uint32_t *places;   /* per block: in `open`, from 1; 0 until it is met */
    uint32_t *pointers; /* per block of a cycle: to lost blocks, and from the cycle */
    uint32_t *open;     /* the blocks whose component is not complete */
    uint32_t open_count;
    struct descent *path;
    size_t depth;
    uint32_t *roots;
};

static uint32_t next_lost_target(const struct graph *graph, struct address_range *unread)
{
    uint32_t target;
    do
        target = graph_next_target(graph, unread);
    while (target != NO_BLOCK && graph->states[target] == BLOCK_REACHABLE);
    return target;
}

static size_t size_of(const struct graph *graph, uint32_t block)
{
    return graph->blocks.list[block].end - graph->blocks.list[block].start;
}

/* A counter for the blocks of this one's size. */
static uint32_t *blocks_like(const struct graph *graph, uint32_t block)
{
    static uint32_t counts[SIZE_SLOTS];
    return &counts[size_of(graph, block) % SIZE_SLOTS];
}

static void count_pointers(struct components *search, uint32_t block)
{
    struct address_range unread = search->graph->blocks.list[block];
    for (uint32_t target; (target = next_lost_target(search->graph, &unread)) != NO_BLOCK;) {
        if (target == block)
            continue;
        search->pointers[block]++;
        if (search->places[target] != COMPLETE)
            search->pointers[target]++;
    }
}

/* What owns a cycle is as a rule the odd one among many nodes, and the one with most pointers. */
static bool is_likelier_owner(const struct components *search, uint32_t block, uint32_t other)
{
    const struct graph *graph = search->graph;
    if (*blocks_like(graph, block) != *blocks_like(graph, other))
        return *blocks_like(graph, block) < *blocks_like(graph, other);
    if (search->pointers[block] != search->pointers[other])
        return search->pointers[block] > search->pointers[other];
    return size_of(graph, block) > size_of(graph, other);
}

static uint32_t owner_of_cycle(struct components *search, const uint32_t *blocks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        *blocks_like(search->graph, blocks[i]) = 0;
    for (size_t i = 0; i < count; i++) {
        ++*blocks_like(search->graph, blocks[i]);
        count_pointers(search, blocks[i]);
    }
    uint32_t owner = blocks[0];
    for (size_t i = 1; i < count; i++)
        if (is_likelier_owner(search, blocks[i], owner))
            owner = blocks[i];
    return owner;
}

static void complete_component(struct components *search, uint32_t first_place)
{
    const uint32_t *blocks = &search->open[first_place - 1];
    size_t count = search->open_count - (first_place - 1);
    *--search->roots = count == 1 ? blocks[0] : owner_of_cycle(search, blocks, count);
    for (size_t i = 0; i < count; i++)
        search->places[blocks[i]] = COMPLETE;
    search->open_count = first_place - 1;
}

static void descend(struct components *search, uint32_t block)
{
    search->open[search->open_count++] = block;
    search->places[block] = search->open_count;
    search->path[search->depth++] =
        (struct descent){search->graph->blocks.list[block].start, block, search->open_count};
}

static void lead_to(struct descent *descent, uint32_t place)
{
    if (place < descent->lowest_place)
        descent->lowest_place = place;
}

static void ascend(struct components *search)
{
    struct descent done = search->path[--search->depth];
    if (done.lowest_place == search->places[done.block])
        complete_component(search, done.lowest_place);
    else
        lead_to(&search->path[search->depth - 1], done.lowest_place);
}

static void search_from(struct components *search, uint32_t block)
{
    for (descend(search, block); search->depth > 0;) {
        struct descent *top = &search->path[search->depth - 1];
        struct address_range unread = {top->unread, search->graph->blocks.list[top->block].end};
        uint32_t target = next_lost_target(search->graph, &unread);
        top->unread = unread.start;
        if (target == NO_BLOCK)
            ascend(search);
        else if (search->places[target] == 0)
            descend(search, target);
        else
            lead_to(top, search->places[target]);
    }
    ASSERT(search->open_count == 0);
}

uint32_t *lost_find_roots(const struct graph *graph, size_t *count)
{
    size_t blocks = graph->blocks.count;
    uint32_t *list = scratch_take(blocks, sizeof *list);
    struct components search = {.graph = graph,
                                .places = scratch_take(blocks, sizeof *search.places),
                                .pointers = scratch_take(blocks, sizeof *search.pointers),
                                .open = graph->pending,
                                .path = scratch_take(blocks, sizeof *search.path)};
    if (!list || !search.places || !search.pointers || !search.path)
        return NULL;
    search.roots = list + blocks;
    for (uint32_t block = 0; block < blocks; block++)
        if (graph->states[block] == BLOCK_UNCLAIMED && search.places[block] == 0)
            search_from(&search, block);
    *count = (size_t)(list + blocks - search.roots);
    return search.roots;
}
