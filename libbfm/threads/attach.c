#include "libbfm/threads/attach.h"

#include "libbfm/buckets/bucket.h"
#include "libbfm/threads/fork.h"
#include "libbfm/threads/upkeep.h"

#define FREES_WITHOUT 16 /* libc frees a few blocks after a thread's last destructor */

static THREAD_LOCAL bool thread_has_ended;

static void detach(void)
{
    struct heap *heap = thread_heap;
    if (heap == &dummy_heap || lock_was_interrupted())
        return;
    upkeep_flush(heap);
    thread_heap = &dummy_heap;
    heap_vacate(heap);
}

static void end_thread(__attribute__((unused)) void *heap)
{
    thread_has_ended = true;
    detach();
}

static void prepare(struct heap *heap, struct subheap *subheap)
{
    heap->subheap = subheap;
    if (heap->torn)
        buckets_forget_caches(heap);
    heap->torn = false;
}

static void move_into(struct heap *heap)
{
    ASSERT(thread_heap == &dummy_heap && !PEEK(heap->vacant));
    struct subheap *subheap = heap->subheap;
    if (!subheap || subheaps_span_nodes())
        subheap = subheap_choose(tag_heap(heap->tag) / HEAPS_EACH - 1);
    prepare(heap, subheap);
    if (OBSERVED)
        prepare(heap->samples, subheap);
    thread_heap = heap;
}

struct heap *heap_attach(void)
{
    if (thread_heap != &dummy_heap)
        return thread_heap;
    if (lock_was_interrupted())
        return NULL;
    const pthread_key_t *key;
    struct heap *heap = heap_claim(end_thread, &key);
    /* Without a key nothing tells of the thread's end, so it only ever borrows. */
    thread_has_ended |= !key;
    if (!heap)
        return NULL;
    move_into(heap);
    if (!key || thread_has_ended)
        return heap;
    /* These two may allocate, so the heap must be in place by now. */
    pthread_setspecific(*key, heap);
    if (!__libc_single_threaded)
        fork_register_handlers();
    return thread_heap;
}

void heap_done(void)
{
    if (UNLIKELY(thread_has_ended))
        detach();
}

static size_t lent_bytes(const struct heap *heap)
{
    return PEEK(heap->lent_bytes) + (OBSERVED ? PEEK(heap->samples->lent_bytes) : 0);
}

void heap_consider_succession(uint32_t tag)
{
    unsigned number = (unsigned)round_up(tag_heap(tag), HEAPS_EACH);
    if (!PEEK(heap_at(number)->vacant) ||
        lent_bytes(heap_at(number)) <= 2 * lent_bytes(thread_heap))
        return;
    struct heap *heap = heap_claim_vacant(number);
    if (heap) {
        detach();
        move_into(heap);
    }
}

bool heap_wanted_for_frees(void)
{
    static THREAD_LOCAL unsigned frees;
    return !thread_has_ended && ++frees > FREES_WITHOUT;
}
