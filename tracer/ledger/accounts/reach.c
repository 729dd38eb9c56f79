#include "tracer/ledger/accounts/reach.h"

/* Some 100 MiB, a few seconds, and a megabyte of the trace. */
#define MOST_BLOCKS (1 << 20)
#define MOST_LINKS  (1 << 22)
#define MOST_STEPS  (1 << 27)
#define MOST_ROWS   (1 << 17)

struct search {
    struct links *links;
    struct reach reach;
    struct map row_places; /* by parent and chain */
    VECTOR(uint32_t) pending;
    uint64_t steps;
};

static uint32_t place_of(struct links *links, const struct blocks *blocks, uint64_t address)
{
    uint64_t *place = map_at(&links->places, address);
    if (!*place) {
        struct block block = {0};
        blocks_find(blocks, address, &block);
        *vector_add(&links->blocks) =
            (struct linked_block){.chain = block.chain, .size = block.size};
        *place = links->blocks.count;
    }
    return (uint32_t)*place - 1;
}

void links_add(struct links *links, const struct blocks *blocks, const struct wire_lost_link *link)
{
    if (links->blocks.count >= MOST_BLOCKS || links->links.count >= MOST_LINKS) {
        links_free(links);
        links->are_too_many = true;
    }
    if (links->are_too_many || !link->from || !link->to)
        return;
    uint32_t from = place_of(links, blocks, link->from), to = place_of(links, blocks, link->to);
    *vector_add(&links->links) = (struct link){to, links->blocks.items[from].first_link};
    links->blocks.items[from].first_link = (uint32_t)links->links.count;
}

void links_free(struct links *links)
{
    map_free(&links->places);
    vector_free(&links->blocks);
    vector_free(&links->links);
    *links = (struct links){0};
}

static uint32_t row_below(struct search *search, uint32_t parent, uint32_t chain)
{
    uint64_t *place = map_at(&search->row_places, (uint64_t)parent << 32 | chain);
    if (!*place) {
        *vector_add(&search->reach.rows) = (struct reach_row){.parent = parent, .chain = chain};
        *place = search->reach.rows.count;
    }
    return (uint32_t)*place;
}

/* Adds `chain` to the path of each block that `start` leads to. It stops at the chain's own blocks,
 * which have their turn. */
static void spread_from(struct search *search, uint32_t start, uint32_t chain)
{
    struct linked_block *blocks = search->links->blocks.items;
    const struct link *links = search->links->links.items;
    for (*vector_add(&search->pending) = start; search->pending.count > 0;) {
        uint32_t from = search->pending.items[--search->pending.count];
        for (uint32_t link = blocks[from].first_link; link; link = links[link - 1].next) {
            struct linked_block *target = &blocks[links[link - 1].to];
            search->steps++;
            if (target->chain == chain || target->reached_by == chain)
                continue;
            target->reached_by = chain;
            target->row = row_below(search, target->row, chain);
            *vector_add(&search->pending) = links[link - 1].to;
        }
    }
}

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static bool is_within_bounds(const struct search *search)
{
    return search->steps <= MOST_STEPS && search->reach.rows.count <= MOST_ROWS;
}

/* One chain after another, so that blocks to which the same chains lead end on the same row. */
static void spread_chains(struct search *search)
{
    size_t count = search->links->blocks.count;
    uint64_t *order = allocate_zeroed(count + 1, sizeof *order);
    for (size_t i = 0; i < count; i++)
        order[i] = (uint64_t)search->links->blocks.items[i].chain << 32 | i;
    qsort(order, count, sizeof *order, by_value);
    for (size_t i = 0; i < count && is_within_bounds(search); i++)
        if (order[i] >> 32 != CHAIN_TOTAL)
            spread_from(search, (uint32_t)order[i], (uint32_t)(order[i] >> 32));
    free(order);
}

struct reach reach_of(struct links *links)
{
    struct search search = {.links = links};
    spread_chains(&search);
    for (size_t i = 0; i < links->blocks.count && is_within_bounds(&search); i++) {
        const struct linked_block *block = &links->blocks.items[i];
        if (!block->row || block->chain == CHAIN_TOTAL)
            continue;
        uint32_t row = row_below(&search, block->row, block->chain);
        search.reach.rows.items[row - 1].bytes += block->size;
        search.reach.rows.items[row - 1].blocks++;
    }
    if (!is_within_bounds(&search))
        vector_free(&search.reach.rows);
    map_free(&search.row_places);
    vector_free(&search.pending);
    return search.reach;
}
