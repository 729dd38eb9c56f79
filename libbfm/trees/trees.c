#include "libbfm/trees/trees.h"

#include "libbfm/observed.h"

static struct free_block *from_ptrtree(const struct rb_node *node)
{
    return node ? CONTAINER_OF(node, struct free_block, by_address) : NULL;
}

static struct free_block *from_sizetree(const struct rb_node *node)
{
    return node ? CONTAINER_OF(node, struct free_block, by_size) : NULL;
}

static bool sorts_before(const struct free_block *a, const struct free_block *b)
{
    return (a->extent.size < b->extent.size) | ((a->extent.size == b->extent.size) & (a < b));
}

static bool is_listed(const struct trees *trees, const struct free_block *block)
{
    return free_block_touched(block) >= trees->purge_min;
}

static void list(struct trees *trees, struct free_block *block)
{
    if (!is_listed(trees, block))
        return;
    block->older = trees->newest;
    block->newer = NULL;
    *(trees->newest ? &trees->newest->newer : &trees->oldest) = block;
    trees->newest = block;
    ADJUST(trees->purgeable, free_block_touched(block));
}

static void unlist(struct trees *trees, struct free_block *block)
{
    if (!is_listed(trees, block))
        return;
    ASSERT(PEEK(trees->purgeable) >= free_block_touched(block));
    *(block->older ? &block->older->newer : &trees->oldest) = block->newer;
    *(block->newer ? &block->newer->older : &trees->newest) = block->older;
    ADJUST(trees->purgeable, -free_block_touched(block));
}

/* Gives a block of the ptrtree its size, and enters it wherever that matters. */
static void index_size(struct trees *trees, struct free_block *block, const char *end, size_t clean)
{
    ASSERT((size_t)(end - (char *)block) >= MIN_EXTENT);
    ASSERT(clean <= (size_t)(end - (char *)block));
    extent_seal(&block->extent, (size_t)(end - (char *)block), EXTENT_FREE);
    block->clean = clean;
    struct rb_node *parent = NULL;
    int side = RB_LEFT;
    for (struct rb_node *node = trees->sizetree.root; node; node = node->child[side]) {
        parent = node;
        side = sorts_before(from_sizetree(node), block);
    }
    rb_insert(&trees->sizetree, &block->by_size, parent, side);
    list(trees, block);
}

static void unindex_size(struct trees *trees, struct free_block *block)
{
    ASSERT(extent_kind(&block->extent) == EXTENT_FREE);
    rb_remove(&trees->sizetree, &block->by_size);
    unlist(trees, block);
}

/* The seal stays, and tells a second free from a wild one. */
static void wipe_links(struct free_block *block)
{
    wipe_pointers(&block->by_address, sizeof *block - offsetof(struct free_block, by_address));
}

static struct free_block *smallest_of_at_least(const struct trees *trees, size_t size)
{
    struct rb_node *best = NULL;
    for (struct rb_node *node = trees->sizetree.root; node;) {
        bool too_small = from_sizetree(node)->extent.size < size;
        best = too_small ? best : node;
        node = node->child[too_small];
    }
    return from_sizetree(best);
}

static bool find_place(const struct free_block *block, struct shape shape, struct range *place)
{
    size_t gap = -((uintptr_t)block + shape.offset) & (shape.alignment - 1);
    if (gap && gap < MIN_EXTENT)
        gap += round_up(MIN_EXTENT - gap, shape.alignment);
    if (gap + shape.size > block->extent.size)
        return false;
    *place = free_block_place(block, (char *)block + gap, shape.size);
    return true;
}

/* Alignment can rule out any number of blocks. Tries a few, and then one that is sure to do. */
static struct free_block *first_fit_from(const struct trees *trees, struct free_block *block,
                                         struct shape shape, struct range *place)
{
    for (int tries = 0; tries < 4; tries++) {
        if (!block || find_place(block, shape, place))
            return block;
        block = from_sizetree(rb_neighbour(&block->by_size, RB_RIGHT));
    }
    block = smallest_of_at_least(trees, shape.size + shape.alignment + MIN_EXTENT);
    return block && find_place(block, shape, place) ? block : NULL;
}

struct free_block *trees_best_fit(const struct trees *trees, struct shape shape,
                                  struct range *place)
{
    ASSERT(shape.size >= MIN_EXTENT && is_power_of_two(shape.alignment));
    return first_fit_from(trees, smallest_of_at_least(trees, shape.size), shape, place);
}

struct free_block *trees_next_fit(const struct trees *trees, const struct free_block *fit,
                                  struct shape shape, struct range *place)
{
    return first_fit_from(trees, from_sizetree(rb_neighbour(&fit->by_size, RB_RIGHT)), shape,
                          place);
}

void trees_carve(struct trees *trees, struct free_block *block, struct range place,
                 size_t clean_before, size_t clean_after)
{
    char *end = extent_end(&block->extent);
    ASSERT((char *)block <= place.start && place.start < place.end && place.end <= end);
    struct free_block *rest = place.end < end ? (struct free_block *)place.end : NULL;
    unindex_size(trees, block);
    if (place.start > (char *)block) {
        index_size(trees, block, place.start, clean_before);
        if (rest) {
            struct rb_place spot = rb_locate(&trees->ptrtree, rest);
            rb_insert(&trees->ptrtree, &rest->by_address, spot.parent, spot.side);
        }
    } else {
        if (rest)
            rb_replace(&trees->ptrtree, &block->by_address, &rest->by_address);
        else
            rb_remove(&trees->ptrtree, &block->by_address);
        wipe_links(block);
    }
    if (rest)
        index_size(trees, rest, end, clean_after);
}

struct free_block *trees_insert(struct trees *trees, struct range range, size_t clean)
{
    struct rb_place spot = rb_locate(&trees->ptrtree, range.start);
    struct free_block *before = from_ptrtree(spot.below);
    struct free_block *after = from_ptrtree(spot.above);
    struct free_block *block = (struct free_block *)range.start;
    ASSERT(!before || extent_end(&before->extent) <= range.start);
    ASSERT(!after || range.end <= (char *)after);
    bool joins_before = before && extent_end(&before->extent) == range.start;

    if (joins_before) {
        unindex_size(trees, before);
        clean += before->clean;
        block = before;
    }
    if (after && (char *)after == range.end) {
        unindex_size(trees, after);
        clean += after->clean;
        range.end = extent_end(&after->extent);
        if (joins_before)
            rb_remove(&trees->ptrtree, &after->by_address);
        else
            rb_replace(&trees->ptrtree, &after->by_address, &block->by_address);
        wipe_links(after);
    } else if (!joins_before) {
        rb_insert(&trees->ptrtree, &block->by_address, spot.parent, spot.side);
    }
    index_size(trees, block, range.end, clean);
    return block;
}

void trees_add_clean(struct trees *trees, struct free_block *block, size_t bytes)
{
    ASSERT(bytes <= free_block_touched(block));
    unlist(trees, block);
    block->clean += bytes;
    list(trees, block);
}

struct free_block *trees_starting_at(const struct trees *trees, const char *address)
{
    struct free_block *block = from_ptrtree(rb_locate(&trees->ptrtree, address).above);
    return (char *)block == address ? block : NULL;
}

struct free_block *trees_ending_at(const struct trees *trees, const char *address)
{
    struct free_block *block = from_ptrtree(rb_locate(&trees->ptrtree, address).below);
    return block && extent_end(&block->extent) == address ? block : NULL;
}

struct free_block *trees_next_smaller(const struct trees *trees, const struct free_block *block)
{
    return from_sizetree(block ? rb_neighbour(&block->by_size, RB_LEFT)
                               : rb_extreme(&trees->sizetree, RB_RIGHT));
}

static const char *check_list(const struct trees *trees, size_t purgeable)
{
    const struct free_block *older = NULL;
    size_t listed = 0;
    for (const struct free_block *block = trees->oldest; block; block = block->newer) {
        if (block->older != older || !is_listed(trees, block))
            return "the list of purgeable blocks is broken";
        listed += free_block_touched(block);
        older = block;
    }
    if (older != trees->newest || listed != purgeable || listed != PEEK(trees->purgeable))
        return "the purgeable bytes do not add up";
    return NULL;
}

static const char *check_sizetree(const struct trees *trees, size_t free_bytes)
{
    const struct free_block *larger = NULL;
    for (const struct free_block *block; (block = trees_next_smaller(trees, larger));) {
        if (larger && !sorts_before(block, larger))
            return "the sizetree is out of order";
        if (trees_starting_at(trees, (const char *)block) != block)
            return "a block of the sizetree is not in the ptrtree";
        free_bytes -= block->extent.size;
        larger = block;
    }
    return free_bytes ? "a block of the ptrtree is not in the sizetree" : NULL;
}

const char *trees_check(const struct trees *trees, size_t *free_bytes)
{
    if (!rb_is_valid(&trees->ptrtree) || !rb_is_valid(&trees->sizetree))
        return "a tree is not red-black";
    const char *previous_end = NULL;
    size_t purgeable = 0;
    *free_bytes = 0;
    for (const struct rb_node *node = rb_extreme(&trees->ptrtree, RB_LEFT); node;
         node = rb_neighbour(node, RB_RIGHT)) {
        const struct free_block *block = from_ptrtree(node);
        if (extent_kind(&block->extent) != EXTENT_FREE || block->extent.size < MIN_EXTENT)
            return "a free block's prefix is damaged";
        if ((uintptr_t)block <= (uintptr_t)previous_end)
            return "free blocks overlap, or have not been coalesced";
        previous_end = extent_end(&block->extent);
        *free_bytes += block->extent.size;
        purgeable += is_listed(trees, block) ? free_block_touched(block) : 0;
    }
    const char *fault = check_sizetree(trees, *free_bytes);
    return fault ? fault : check_list(trees, purgeable);
}
