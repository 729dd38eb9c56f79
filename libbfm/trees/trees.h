/* Finkler's tree component: best fit with immediate coalescing, in O(log N) for each operation.
 * It takes no lock and makes no system call.
 *
 *   free block:  | extent | ptrtree node | sizetree node | clean | older, newer |  ...  |
 *
 * The sizetree breaks ties by address, so that the heap packs towards its low end. Free blocks with
 * enough touched pages to be worth a system call are also listed by age. */
#ifndef BFM_TREES_H
#define BFM_TREES_H

#include "libbfm/trees/extent.h"
#include "libbfm/trees/rbtree.h"

struct free_block {
    struct extent extent;
    struct rb_node by_address;
    struct rb_node by_size;
    size_t clean; /* bytes in clean pages */
    struct free_block *older;
    struct free_block *newer;
};

#define MIN_EXTENT sizeof(struct free_block)

_Static_assert(MIN_EXTENT % ALIGNMENT == 0, "what remains of a free block is aligned");

struct trees {
    struct rb_tree ptrtree;
    struct rb_tree sizetree;
    struct free_block *oldest;
    struct free_block *newest;
    size_t purge_min;         /* the touched bytes that get a block listed */
    _Atomic size_t purgeable; /* the touched bytes of the listed blocks */
};

/* An extent to be found: `offset` bytes into it lies a multiple of `alignment`. */
struct shape {
    size_t size;
    size_t alignment;
    size_t offset;
};

/* The smallest free block that holds the shape, and in `place` where. What is left on either side
 * is nothing or at least MIN_EXTENT, so the place can be larger than the shape. */
struct free_block *trees_best_fit(const struct trees *trees, struct shape shape,
                                  struct range *place);

/* The next best after `fit`. */
struct free_block *trees_next_fit(const struct trees *trees, const struct free_block *fit,
                                  struct shape shape, struct range *place);

/* Takes a place out of a free block. The arguments give the clean bytes left on each side. */
void trees_carve(struct trees *trees, struct free_block *block, struct range place,
                 size_t clean_before, size_t clean_after);

/* Adds a range, and returns the block that it forms with its free neighbours. */
struct free_block *trees_insert(struct trees *trees, struct range range, size_t clean);

/* Notes that more of a block's pages are clean. */
void trees_add_clean(struct trees *trees, struct free_block *block, size_t bytes);

struct free_block *trees_starting_at(const struct trees *trees, const char *address);
struct free_block *trees_ending_at(const struct trees *trees, const char *address);

/* The next smaller block, or the largest of all after NULL. */
struct free_block *trees_next_smaller(const struct trees *trees, const struct free_block *block);

/* Names the first broken invariant, if any, and adds up the free bytes. */
const char *trees_check(const struct trees *trees, size_t *free_bytes);

INLINE size_t free_block_touched(const struct free_block *block)
{
    return block->extent.size - block->clean;
}

/* The place from `start` on, with the rest of the block if that is too small to stand alone. */
INLINE struct range free_block_place(const struct free_block *block, char *start, size_t size)
{
    char *end = extent_end(&block->extent);
    return (struct range){start, (size_t)(end - start) - size < MIN_EXTENT ? end : start + size};
}

#endif
