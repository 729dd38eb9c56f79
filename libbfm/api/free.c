#include "libbfm/api/api.h"
#include "libbfm/api/scratch.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/include/bfm_heap.h"
#include "libbfm/threads/attach.h"

#define SUCCESSION_FREES 128

static NOINLINE void cache_after_overflow(struct heap *heap, struct bucket *bucket,
                                          struct block *block)
{
    if (UNLIKELY(lock_was_interrupted()))
        return;
    struct overflow overflow = bucket_overflow(heap, bucket);
    if (overflow.sent_back)
        upkeep_note_release(heap, overflow.released);
    if (overflow.draining) {
        bucket_note_draining(heap, bucket);
        upkeep_at_next_request(heap);
    }
    bucket_push(bucket, block);
}

INLINE void cache(struct heap *heap, struct bucket *bucket, struct block *block)
{
    if (LIKELY(bucket->room > 0))
        bucket_push(bucket, block);
    else
        cache_after_overflow(heap, bucket, block);
}

/* `heap` is the caller's own, and may be the dummy. The thread may have another afterwards. */
static NOINLINE void free_remotely(struct heap *heap, struct block *block, uint32_t tag)
{
    if (UNLIKELY(lock_was_interrupted()))
        return;
    block_mark(block);
    tag &= ~TAG_PAGE_MASK;
    if (UNLIKELY(heap == &dummy_heap)) {
        remote_deliver((struct batch){block, block, 1}, tag);
        return;
    }
    struct outbox *outbox = remote_post(heap, block, tag);
    if (UNLIKELY(outbox->batch.count >= outbox->limit))
        upkeep_note_release(heap, remote_send(outbox));
    if (UNLIKELY(++heap->remote_frees % SUCCESSION_FREES == 0))
        heap_consider_succession(tag);
}

INLINE void release_to_bucket(struct heap *heap, struct block *block, uint32_t tag)
{
    if (heap_owns(heap, tag))
        cache(heap, heap_bucket(heap, tag), block);
    else
        free_remotely(heap, block, tag);
}

/* A loose block goes to the cache of a class that it can serve, if that is busy. */
INLINE bool cache_loose(struct heap *heap, struct block *block)
{
    struct bucket *bucket = &heap->buckets[class_served_by(extent_usable(extent_of(block)))];
    if (!bucket->target || observer_follows_records())
        return false;
    cache(heap, bucket, block);
    return true;
}

void release(struct held held)
{
    bool attaches = UNLIKELY(thread_heap == &dummy_heap) && heap_wanted_for_frees();
    if (attaches)
        heap_attach();
    if (!held.entry.tag) {
        if (held.sample || !cache_loose(thread_heap, held.block))
            large_free(thread_heap, extent_of(held.block));
    } else if (OBSERVED && held.sample) {
        POKE(*live_flag(held.block, held.entry), false);
        release_to_bucket(thread_heap->samples, held.block, held.entry.tag);
    } else {
        release_to_bucket(thread_heap, held.block, held.entry.tag);
    }
    if (attaches)
        heap_done();
}

static NOINLINE void free_slowly(void *pointer)
{
    if (!pointer)
        return;
    if (is_foreign(pointer)) {
        displaced.release(pointer);
        return;
    }
    struct held held = identify(pointer, "free");
    OBSERVE(if (held.sample) bfm_observe_free(pointer));
    release(held);
}

/* Whatever is in doubt, or cannot be kept by this thread, goes on. */
static NOINLINE void free_large(struct block *block)
{
    bool plain = (uintptr_t)block % ALIGNMENT == 0 && pagemap_subheap(extent_of(block)) &&
                 extent_kind(extent_of(block)) == EXTENT_LARGE && !block_is_marked(block);
    if (!plain || !(cache_loose(thread_heap, block) || scratch_keep(thread_heap, block)))
        free_slowly(block);
}

/* A block of a page record that the fast path turned down. Whatever is in doubt goes on. */
static NOINLINE void free_to_record(struct block *block, struct page_entry entry)
{
    struct heap *heap = thread_heap;
    bool sample = tag_is_sample(entry.tag);
    if (UNLIKELY(heap == &dummy_heap || !starts_block(block, entry) ||
                 (sample ? !PEEK(*live_flag(block, entry)) : block_is_marked(block)))) {
        free_slowly(block);
        return;
    }
    if (sample) {
        POKE(*live_flag(block, entry), false);
        OBSERVE(bfm_observe_free(block));
        heap = heap->samples;
    }
    release_to_bucket(heap, block, entry.tag);
}

INLINE void free_quickly(struct block *block)
{
    struct leaf *leaf = pagemap_leaf(block);
    if (UNLIKELY(!leaf)) {
        if (block)
            free_slowly(block);
        return;
    }
    const struct page_entry *entry = &leaf->pages[page_in_leaf(block)];
    struct heap *heap = thread_heap;
    if (LIKELY(heap_owns(heap, entry->tag))) {
        struct bucket *bucket = heap_bucket(heap, entry->tag);
        if (LIKELY(is_multiple(offset_in_blocks(block, *entry), bucket->inverse) &&
                   !block_is_marked(block) && bucket->room > 0)) {
            bucket_push(bucket, block);
            return;
        }
    }
    if (entry->tag)
        free_to_record(block, *entry);
    else
        free_large(block);
}

HOT void heap_free(void *pointer)
{
    free_quickly(pointer);
}

/* The address tells all, and unlike the caller's word it can be checked. */
void heap_free_sized(void *pointer, __attribute__((unused)) size_t size)
{
    heap_free(pointer);
}

void heap_free_aligned_sized(void *pointer, __attribute__((unused)) size_t alignment, size_t size)
{
    heap_free_sized(pointer, size);
}

PUBLIC HOT void bfm_cookie_free(__attribute__((unused)) struct bfm_cookie cookie, void *block)
{
    free_quickly(block);
}

PUBLIC_ALIAS(free, heap_free);
PUBLIC_ALIAS(cfree, heap_free);
PUBLIC_ALIAS(free_sized, heap_free_sized);
PUBLIC_ALIAS(free_aligned_sized, heap_free_aligned_sized);
PUBLIC_ALIAS(__libc_free, heap_free);
