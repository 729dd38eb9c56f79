#include "tracer/ledger/accounts/ranges.h"

#include <search.h>

#include "libbfm/assert.h"

/* The ranges in a tree are disjoint, so a search for one that overlaps finds it as "equal". */
static int compare(const void *left, const void *right)
{
    const struct block_range *a = left, *b = right;
    return a->end <= b->start ? -1 : b->end <= a->start;
}

static struct block_range *find_overlap(const struct ranges *ranges, uint64_t start, uint64_t end)
{
    struct block_range wanted = {.start = start, .end = end};
    struct block_range **found = start < end ? tfind(&wanted, &ranges->tree, compare) : NULL;
    return found ? *found : NULL;
}

static void insert(struct ranges *ranges, struct block_range range)
{
    ASSERT(range.start < range.end && !find_overlap(ranges, range.start, range.end));
    struct block_range *copy = allocate_zeroed(1, sizeof *copy);
    *copy = range;
    if (!tsearch(copy, &ranges->tree, compare)) {
        free(copy);
        out_of_memory();
    }
    ranges->count++;
}

static struct block_range take(struct ranges *ranges, struct block_range *range)
{
    struct block_range taken = *range;
    tdelete(range, &ranges->tree, compare);
    free(range);
    ranges->count--;
    return taken;
}

static uint64_t end_of(uint64_t start, uint64_t size)
{
    return start + MIN_OF(size, UINT64_MAX - start);
}

uint64_t range_end(const struct block_range *range)
{
    return end_of(range->start, range->block.size);
}

struct block_range *ranges_find(const struct ranges *ranges, uint64_t address)
{
    return find_overlap(ranges, address, address + 1);
}

/* Rounds so that the pieces of a mapping add up to it. */
static uint64_t resident_below(const struct block_range *mapping, uint64_t address)
{
    double share = (double)(address - mapping->start) / (double)mapping->block.size;
    return (uint64_t)(share * (double)mapping->resident);
}

static struct block_range piece_of(struct block_range mapping, uint64_t start, uint64_t end)
{
    mapping.resident = resident_below(&mapping, end) - resident_below(&mapping, start);
    mapping.start = start;
    mapping.end = end;
    mapping.block.size = end - start;
    return mapping;
}

void ranges_free(struct ranges *ranges)
{
    tdestroy(ranges->tree, free);
    ranges->tree = NULL;
}

struct range_visit {
    range_visitor *visit;
    void *context;
};

static void visit_node(const void *node, VISIT order, void *context)
{
    const struct range_visit *visit = context;
    if (order == postorder || order == leaf)
        visit->visit(*(struct block_range *const *)node, visit->context);
}

void ranges_visit_in_order(struct ranges *ranges, range_visitor *visit, void *context)
{
    twalk_r(ranges->tree, visit_node, &(struct range_visit){visit, context});
}

struct block_visit {
    block_visitor *visit;
    void *context;
};

static void visit_block(struct block_range *range, void *context)
{
    const struct block_visit *visit = context;
    visit->visit(&range->block, visit->context);
}

void ranges_visit(struct ranges *ranges, block_visitor *visit, void *context)
{
    ranges_visit_in_order(ranges, visit_block, &(struct block_visit){visit, context});
}

void mappings_add(struct ranges *mappings, uint64_t start, uint64_t size, uint32_t chain)
{
    uint64_t end = end_of(start, size);
    if (start == end)
        return;
    mappings_remove(mappings, start, size, NULL);
    struct block block = accounts_allocate(mappings->accounts, chain, end - start);
    insert(mappings, (struct block_range){start, end, block, ++mappings->serial, 0});
}

void mappings_remove(struct ranges *mappings, uint64_t start, uint64_t size,
                     struct range_list *removed)
{
    uint64_t end = end_of(start, size);
    for (struct block_range *found; (found = find_overlap(mappings, start, end));) {
        struct block_range old = take(mappings, found);
        struct block_range gone = piece_of(old, MAX_OF(start, old.start), MIN_OF(end, old.end));
        if (old.start < start)
            insert(mappings, piece_of(old, old.start, start));
        if (end < old.end)
            insert(mappings, piece_of(old, end, old.end));
        ages_note_death(mappings->ages, gone.block);
        int pieces_left = (old.start < start) + (end < old.end);
        if (pieces_left)
            accounts_adjust(mappings->accounts, old.block.chain, -(int64_t)gone.block.size,
                            pieces_left - 1);
        else
            accounts_release(mappings->accounts, gone.block);
        if (removed)
            *vector_add(&removed->ranges) = gone;
    }
}

/* Joins `piece` with the piece of the same mapping that holds `address`, if there is one. */
static bool absorb(struct ranges *mappings, struct block_range *piece, uint64_t address)
{
    struct block_range *found = find_overlap(mappings, address, address + 1);
    if (!found || found->serial != piece->serial)
        return false;
    struct block_range other = take(mappings, found);
    piece->start = MIN_OF(piece->start, other.start);
    piece->end = MAX_OF(piece->end, other.end);
    piece->block = other.block;
    piece->block.size = piece->end - piece->start;
    piece->resident += other.resident;
    return true;
}

void mappings_restore(struct ranges *mappings, const struct range_list *removed)
{
    for (size_t i = 0; i < removed->ranges.count; i++) {
        struct block_range piece = removed->ranges.items[i];
        struct block block = piece.block;
        piece.resident = 0;
        if (find_overlap(mappings, piece.start, piece.end))
            continue;
        int joined = absorb(mappings, &piece, piece.start - 1);
        joined += absorb(mappings, &piece, piece.end);
        insert(mappings, piece);
        ages_undo_death(mappings->ages, block);
        if (joined)
            accounts_adjust(mappings->accounts, block.chain, (int64_t)block.size, 1 - joined);
        else
            accounts_restore(mappings->accounts, block, false);
    }
}

void pool_add(struct ranges *pool, uint64_t start, uint64_t size, uint32_t chain)
{
    if (start == UINT64_MAX)
        return;
    pool_release(pool, start, 1, NULL);
    insert(pool, (struct block_range){start, start + 1,
                                      accounts_allocate(pool->accounts, chain, size), 0, 0});
}

void pool_release(struct ranges *pool, uint64_t start, uint64_t size, struct range_list *ended)
{
    for (struct block_range *found; (found = find_overlap(pool, start, end_of(start, size)));) {
        struct block_range range = take(pool, found);
        ages_note_death(pool->ages, range.block);
        accounts_release(pool->accounts, range.block);
        if (ended)
            *vector_add(&ended->ranges) = range;
    }
}
