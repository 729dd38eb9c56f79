/* A free block of a page record, wherever it is listed.
 *
 *   | link | mark | ...
 *
 * The mark is a function of the address, and is cleared when the block is handed out. A block that
 * has it when it is freed is suspected of a double free. */
#ifndef BFM_BLOCK_H
#define BFM_BLOCK_H

#include "libbfm/observed.h"

/* An observed heap disguises its links: stale ones end up inside blocks of other sizes. */
#define LINK_DISGUISE (OBSERVED ? UINTPTR_MAX : 0)
#define MARK_KEY      ((uintptr_t)-0x6b8b4567)

struct __attribute__((may_alias)) block {
    uintptr_t link;
    uintptr_t mark;
};

_Static_assert(sizeof(struct block) <= ALIGNMENT, "the smallest block holds a link and a mark");

/* A list of free blocks. */
struct batch {
    struct block *first;
    struct block *last;
    size_t count;
};

INLINE struct block *block_next(const struct block *block)
{
    return (struct block *)(block->link ^ LINK_DISGUISE);
}

INLINE void block_link(struct block *block, const struct block *next)
{
    block->link = (uintptr_t)next ^ LINK_DISGUISE;
}

INLINE bool block_is_marked(const struct block *block)
{
    return block->mark == ((uintptr_t)block ^ MARK_KEY);
}

INLINE void block_mark(struct block *block)
{
    block->mark = (uintptr_t)block ^ MARK_KEY;
}

/* Puts `front`, which must not be empty, before the blocks of `batch`. */
INLINE void batch_prepend(struct batch *batch, struct batch front)
{
    ASSERT(front.first && front.last && front.count);
    ASSERT(!batch->first == !batch->count);
    block_link(front.last, batch->first);
    if (!batch->first)
        batch->last = front.last;
    batch->first = front.first;
    batch->count += front.count;
}

#endif
