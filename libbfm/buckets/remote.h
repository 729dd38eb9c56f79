/* The shared layer: how a block that another thread frees gets home.
 *
 * The freeing thread gathers a batch in an outbox, and pushes it on the inbox of the block's bucket
 * with one compare-and-swap. The owner takes the whole inbox as its cache, without visiting a page
 * record. Since nothing is ever popped singly, there is no ABA problem.
 *
 *   inbox:  | count (16 bits) | address of the first block (48 bits) | */
#ifndef BFM_REMOTE_H
#define BFM_REMOTE_H

#include "libbfm/buckets/heap.h"

#define INBOX_COUNT_SHIFT 48

/* `heap` is the caller's own, and may be the dummy. The thread may have another afterwards. */
void remote_free(struct heap *heap, struct block *block, uint32_t tag);
void remote_flush_outboxes(struct heap *heap);

/* Takes a bucket's inbox. The batch does not know its last block. */
struct batch remote_collect(struct heap *heap, struct bucket *bucket);

/* Moves everything in a heap's inboxes to its page records. Any thread may call it. */
void remote_drain(struct heap *heap);

INLINE struct outbox *outbox_for(struct heap *heap, uint32_t tag)
{
    return &heap->outboxes[(tag_class(tag) + (size_t)tag_heap(tag) * 37) % OUTBOXES];
}

INLINE struct batch inbox_contents(uint64_t inbox)
{
    uint64_t address = inbox & (((uint64_t)1 << INBOX_COUNT_SHIFT) - 1);
    return (struct batch){(struct block *)(uintptr_t)address, NULL,
                          (size_t)(inbox >> INBOX_COUNT_SHIFT)};
}

#endif
