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

/* Leaves marked blocks in the inbox of the bucket that `tag` names. */
void remote_deliver(struct batch batch, uint32_t tag);

/* Delivers what is in an outbox, and returns its bytes. */
size_t remote_send(struct outbox *outbox);

/* Does the same, and gives the outbox to another bucket. */
void remote_readdress(struct heap *heap, struct outbox *outbox, uint32_t tag);
void remote_flush_outboxes(struct heap *heap);

/* Takes a bucket's inbox. The batch does not know its last block. */
struct batch remote_collect(struct heap *heap, struct bucket *bucket);

/* Moves everything in a heap's inboxes to its page records. Any thread may call it. */
void remote_drain(struct heap *heap);

INLINE struct outbox *outbox_for(struct heap *heap, uint32_t tag)
{
    return &heap->outboxes[(tag_class(tag) + (size_t)tag_heap(tag) * 37) % OUTBOXES];
}

/* Puts a marked block into one of the caller's outboxes, and returns that. */
INLINE struct outbox *remote_post(struct heap *heap, struct block *block, uint32_t tag)
{
    struct outbox *outbox = outbox_for(heap, tag);
    if (UNLIKELY(outbox->tag != tag))
        remote_readdress(heap, outbox, tag);
    batch_prepend(&outbox->batch, (struct batch){block, block, 1});
    return outbox;
}

INLINE struct batch inbox_contents(uint64_t inbox)
{
    uint64_t address = inbox & (((uint64_t)1 << INBOX_COUNT_SHIFT) - 1);
    return (struct batch){(struct block *)(uintptr_t)address, NULL,
                          (size_t)(inbox >> INBOX_COUNT_SHIFT)};
}

#endif
