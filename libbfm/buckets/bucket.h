/* The thread cache. Only the heap's owner calls these.
 *
 * Blocks are popped from and pushed on the main list. A full main list becomes the spare, and the
 * old spare goes back to the page records; an empty one is replaced by the spare, and then has the
 * room of both. So the layers below are visited at most once in `target` operations.
 *
 * A medium bucket also caches loose blocks: those that came singly from the trees. They keep their
 * prefix, and are marked like any free block. */
#ifndef BFM_BUCKET_H
#define BFM_BUCKET_H

#include "libbfm/buckets/heap.h"

enum refill {
    REFILLED,
    NOT_BUSY,    /* take a block of just the size from the trees */
    WANTS_LOOSE, /* take one of the class's size, which can be cached when it is freed */
};

struct overflow {
    bool sent_back;  /* the old spare list */
    bool draining;   /* it is one of a flood of frees */
    size_t released; /* bytes that went on to the trees */
};

/* Hears of the clean bytes in a new page record before any is touched. It may flush the caches. */
typedef void growth_handler(struct heap *heap, size_t fresh);

/* Fills an empty main list, for a request of `size` bytes. */
enum refill bucket_refill(struct heap *heap, struct bucket *bucket, size_t size,
                          growth_handler *on_growth);

/* The trees have served a request that the bucket did not, from clean pages or not. */
void bucket_note_loose(struct heap *heap, struct bucket *bucket, bool was_fresh);

/* Makes room in a full main list. */
struct overflow bucket_overflow(struct heap *heap, struct bucket *bucket);

/* The program is taking a structure apart. The last blocks that it frees would each pin a record,
 * whose other blocks would come back in the random order of their frees. */
void bucket_note_draining(struct heap *heap, struct bucket *bucket);

/* Returns every cached block to its page record. */
void buckets_flush(struct heap *heap);

/* The same, for the buckets that have been flooded with frees. */
void buckets_flush_draining(struct heap *heap);

/* Abandons the cached blocks, and those in the outboxes. */
void buckets_forget_caches(struct heap *heap);

INLINE void *bucket_pop(struct bucket *bucket)
{
    ASSERT(bucket->main && bucket->room < bucket->capacity);
    struct block *block = bucket->main;
    bucket->main = block_next(block);
    bucket->room++;
    block->mark = 0;
    wipe_pointers(&block->link, sizeof block->link);
    return block;
}

INLINE void bucket_push(struct bucket *bucket, struct block *block)
{
    ASSERT(bucket->room > 0 && is_aligned(block, ALIGNMENT));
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
