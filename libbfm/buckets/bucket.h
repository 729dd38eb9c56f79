/* The thread cache. Only the heap's owner calls these.
 *
 * Blocks are popped from and pushed on the main list. A full main list becomes the spare, and the
 * old spare goes back to the page records; an empty one is replaced by the spare. So the layers
 * below are visited at most once in `target` operations. */
#ifndef BFM_BUCKET_H
#define BFM_BUCKET_H

#include "libbfm/buckets/heap.h"

enum refill {
    REFILLED,
    NOT_BUSY, /* too few requests so far to deserve a page record */
    NO_MEMORY,
};

/* Fills an empty main list, for a request of `size` bytes. */
enum refill bucket_refill(struct heap *heap, struct bucket *bucket, size_t size);

/* Makes room in a full main list. */
void bucket_overflow(struct heap *heap, struct bucket *bucket);

/* Returns every cached block to its page record. */
void buckets_flush(struct heap *heap);

/* Abandons the cached blocks, and those in the outboxes. */
void buckets_forget_caches(struct heap *heap);

INLINE void *bucket_pop(struct bucket *bucket)
{
    struct block *block = bucket->main;
    bucket->main = block_next(block);
    bucket->room++;
    block->mark = 0;
    wipe_pointers(&block->link, sizeof block->link);
    return block;
}

INLINE void bucket_push(struct bucket *bucket, struct block *block)
{
    block_link(block, bucket->main);
    block_mark(block);
    bucket->main = block;
    bucket->room--;
}

INLINE size_t bucket_main_count(const struct bucket *bucket)
{
    return (size_t)(bucket->capacity - bucket->room);
}

#endif
