#include "libbfm/api/api.h"
#include "libbfm/api/scratch.h"
#include "libbfm/include/bfm_heap.h"
#include "libbfm/threads/attach.h"
#include "libbfm/threads/upkeep.h"

#include <errno.h>

/* A class whose blocks have the alignment, or zero. Loose medium blocks have none to speak of. */
static size_t class_for(const struct order *order)
{
    if (order->growing && order->size > GROWS_IN_CLASSES)
        return 0;
    if (order->alignment == ALIGNMENT)
        return order->size <= MEDIUM_MAX ? class_published(order->size) : 0;
    if (order->size > SMALL_MAX || order->alignment > SMALL_MAX)
        return 0;
    return class_published(round_up(MAX(order->size, 1), order->alignment));
}

static void *allocate_loose(struct heap *heap, struct bucket *bucket, struct order order,
                            size_t size)
{
    bool was_fresh = false;
    order.size = size;
    void *block = large_alloc(heap, &order, &was_fresh);
    bucket_note_loose(order.sample ? heap->samples : heap, bucket, was_fresh);
    return block;
}

static void *try_allocate(struct heap *heap, const struct order *order)
{
    size_t class = order->class ? order->class : class_for(order);
    if (!class)
        return large_alloc(heap, order, &(bool){false});

    struct heap *source = order->sample ? heap->samples : heap;
    struct bucket *bucket = &source->buckets[class];
    upkeep_count_request(source);
    if (!bucket->main) {
        enum refill result = bucket_refill(source, bucket, order->size, upkeep_note_growth);
        if (result != REFILLED)
            return allocate_loose(heap, bucket, *order,
                                  result == NOT_BUSY ? order->size : size_classes[class].size);
    }
    void *block = OBSERVED && order->sample ? pop_sample(bucket) : bucket_pop(bucket);
    return order->zeroed ? memset(block, 0, size_classes[class].size) : block;
}

static NOINLINE struct heap *attach(void)
{
    displace_other_allocator();
    return heap_attach();
}

void *allocate(struct order order)
{
    ASSERT(is_power_of_two(order.alignment) && order.alignment >= ALIGNMENT);
    if (observer_will_scan()) {
        order.size += order.size < SIZE_MAX;
        order.zeroed = true;
        order.class = 0;
    }
    if (UNLIKELY(lock_was_interrupted()))
        return large_alloc_without_locks(&order);
    struct heap *heap = LIKELY(thread_heap != &dummy_heap) ? thread_heap : attach();
    void *block = heap ? try_allocate(heap, &order) : NULL;
    if (UNLIKELY(!block && heap && order.size <= LARGE_MAX)) {
        upkeep_relieve_pressure(heap);
        block = try_allocate(heap, &order);
    }
    heap_done();
    if (!block)
        errno = ENOMEM;
    ASSERT(is_aligned(block, order.alignment));
    return block;
}

/* For a request that the observer did not skip. Inlined, to spare the unwinder a frame. */
INLINE void *allocate_unskipped(struct order order)
{
    order.sample = observer_picks(order.size);
    void *block = order.alignment == ALIGNMENT ? try_cached(order.size, order.sample) : NULL;
    if (block && order.zeroed)
        memset(block, 0, order.size);
    if (!block)
        block = allocate(order);
    OBSERVE(if (block && order.sample) bfm_observe_alloc(block, order.size, order.allocator));
    return block;
}

void *allocate_observed(struct order order)
{
    return observer_skips(order.size) ? allocate(order) : allocate_unskipped(order);
}

static NOINLINE void *malloc_unskipped(size_t size, bool zeroed, enum bfm_allocator allocator)
{
    return allocate_unskipped(
        (struct order){size, ALIGNMENT, .zeroed = zeroed, .allocator = (uint8_t)allocator});
}

static NOINLINE void *malloc_slowly(size_t size, size_t class, bool zeroed)
{
    if (class)
        (void)class_published(size); /* the fast path's lookup ordered nothing */
    return allocate((struct order){size, ALIGNMENT, .zeroed = zeroed, .class = (uint8_t) class});
}

static NOINLINE void *malloc_after_upkeep(size_t size, size_t class, bool zeroed)
{
    thread_heap->countdown++; /* the slow path counts this request again */
    return malloc_slowly(size, class, zeroed);
}

static NOINLINE void *malloc_large(size_t size)
{
    void *block = scratch_take(thread_heap, size);
    return block ? block : malloc_slowly(size, 0, false);
}

INLINE void *malloc_from_class(size_t size, size_t class, bool zeroed)
{
    struct heap *heap = thread_heap;
    struct bucket *bucket = &heap->buckets[class];
    if (UNLIKELY(!bucket->main))
        return malloc_slowly(size, class, zeroed);
    if (UNLIKELY(--heap->countdown < 0))
        return malloc_after_upkeep(size, class, zeroed);
    void *block = bucket_pop(bucket);
    return zeroed ? memset(block, 0, size) : block;
}

INLINE void *malloc_quickly(size_t size, bool zeroed, enum bfm_allocator allocator)
{
    if (!observer_skips(size))
        return malloc_unskipped(size, zeroed, allocator);
    if (UNLIKELY(size > MEDIUM_MAX))
        return zeroed ? malloc_slowly(size, 0, true) : malloc_large(size);
    return malloc_from_class(size, class_of(size), zeroed);
}

HOT void *heap_malloc(size_t size)
{
    return malloc_quickly(size, false, BFM_BY_MALLOC);
}

void *heap_malloc_for(size_t size, enum bfm_allocator allocator)
{
    return malloc_quickly(size, false, allocator);
}

void *heap_calloc(size_t count, size_t size)
{
    size_t total;
    if (UNLIKELY(__builtin_mul_overflow(count, size, &total))) {
        errno = ENOMEM;
        return NULL;
    }
    return malloc_quickly(total, true, BFM_BY_CALLOC);
}

PUBLIC struct bfm_cookie bfm_cookie_for(size_t size)
{
    /* Class zero is always right, only slow. The table is ready once any thread has had a heap. */
    attach();
    heap_done();
    return (struct bfm_cookie){size, size <= MEDIUM_MAX ? class_of(size) : 0};
}

PUBLIC HOT void *bfm_cookie_alloc(struct bfm_cookie cookie)
{
    if (!observer_skips(cookie.size))
        return malloc_unskipped(cookie.size, false, BFM_BY_MALLOC);
    return malloc_from_class(cookie.size, cookie.opaque, false);
}

PUBLIC_ALIAS(malloc, heap_malloc);
PUBLIC_ALIAS(calloc, heap_calloc);
PUBLIC_ALIAS(__libc_malloc, heap_malloc);
PUBLIC_ALIAS(__libc_calloc, heap_calloc);
