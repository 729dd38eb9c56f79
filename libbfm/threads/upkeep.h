/* What a background thread would do, done in passing by the threads that use the heap.
 *
 * Each thread counts its requests down to a look at the clock. The count is long while nothing
 * waits to be given back, and short after the thread has let go of much, or when it works slowly.
 * Once in an epoch each thread flushes its caches, and one of them empties every neglected inbox
 * and ages the free memory. */
#ifndef BFM_UPKEEP_H
#define BFM_UPKEEP_H

#include "libbfm/buckets/heap.h"

#define EPOCH_MS 500

/* All of these are for the heap's owner, with no lock held and no list half updated. */
void upkeep(struct heap *heap);

INLINE void upkeep_count_request(struct heap *heap)
{
    if (UNLIKELY(--heap->countdown < 0))
        upkeep(heap);
}

/* Counts an operation that is no request for a block of a class. */
INLINE void upkeep_count_other(struct heap *heap)
{
    heap->counts.requests--;
    upkeep_count_request(heap);
}

INLINE void upkeep_at_next_request(struct heap *heap)
{
    heap->counts.requests -= (uint64_t)(int64_t)heap->countdown;
    heap->countdown = 0;
}

/* The thread has passed so many bytes on to the trees, or to other heaps. */
void upkeep_note_release(struct heap *heap, size_t bytes);

/* The thread has been given so many bytes of clean pages, and has yet to touch them. */
void upkeep_note_growth(struct heap *heap, size_t fresh);

/* Empties the thread's caches, those of its samples included. */
void upkeep_flush(struct heap *heap);

/* Empties every cache that this thread can reach. `heap` may be the dummy. */
void upkeep_flush_all(struct heap *heap);

/* The same, and unmaps what is free: the last resort before a request fails. */
void upkeep_relieve_pressure(struct heap *heap);

/* Whether free memory goes back to the system unasked. It does at first. */
void upkeep_set_purging(bool enabled);

#endif
