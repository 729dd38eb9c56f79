/* The large block that a thread freed last, kept without a lock for programs that take and free one
 * temporary buffer after another. It stays sealed as large, and is marked like a free block.
 *
 * It may serve a much smaller request, on the bet that it will soon be back. Lost bets are a debt,
 * which stops the betting until other large requests have outweighed it. */
#ifndef BFM_SCRATCH_H
#define BFM_SCRATCH_H

#include "libbfm/api/large.h"
#include "libbfm/threads/upkeep.h"

#define SCRATCH_DEBT_MAX MIB
#define SCRATCH_FORGIVEN (MEDIUM_MAX / 64) /* for each request */

INLINE void *scratch_take(struct heap *heap, size_t size)
{
    struct scratch *scratch = &heap->scratch;
    struct block *block = scratch->block;
    if (!block || observer_will_scan())
        return NULL;
    size_t usable = scratch->size - sizeof(struct extent);
    scratch->debt -= MIN(scratch->debt, SCRATCH_FORGIVEN);
    if (size > usable || scratch->debt + (usable - size) > SCRATCH_DEBT_MAX)
        return NULL;
    *scratch = (struct scratch){NULL, 0, ~(uintptr_t)block, usable - size,
                                scratch->debt + (usable - size)};
    block->mark = 0;
    heap->counts.large_hits++;
    upkeep_count_other(heap);
    return block;
}

/* Returns false if the block is not wanted. */
INLINE bool scratch_keep(struct heap *heap, struct block *block)
{
    struct scratch *scratch = &heap->scratch;
    struct block *old = scratch->block;
    size_t usable = extent_usable(extent_of(block));
    if (usable <= MEDIUM_MAX + KIB || usable > LARGE_CACHED_MAX || tag_heap(heap->tag) > CROWD ||
        observer_follows_records())
        return false;
    if (~(uintptr_t)block == scratch->lent)
        scratch->debt -= MIN(scratch->debt, scratch->excess);
    scratch->lent = 0;
    scratch->size = extent_of(block)->size;
    scratch->block = block;
    block_mark(block);
    if (old)
        large_free(heap, extent_of(old));
    return true;
}

#endif
