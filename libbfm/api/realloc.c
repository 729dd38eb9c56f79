#include "libbfm/api/api.h"
#include "libbfm/trees/mapping.h"

#include <errno.h>

#define SMALL_STEP   32
#define HEADROOM_MIN 128 /* smaller blocks are cheap to copy, and many */

/* A block that grows by a small step is likely to take many more. */
static size_t with_headroom(size_t size, size_t usable)
{
    bool creeps = size > usable && size - usable <= MAX(usable / 16, SMALL_STEP);
    return creeps && size >= HEADROOM_MIN && size <= LARGE_MAX / 2 ? size + size / 4 : size;
}

/* The slack that is tolerated must cover the headroom, and a class's rounding on top. */
INLINE bool still_suits(size_t usable, size_t size)
{
    return size <= usable - observer_will_scan() && usable - size <= size / 2 + ALIGNMENT;
}

static void set_large_sample(void *block, bool sample)
{
    if (OBSERVED)
        extent_seal(extent_of(block), extent_of(block)->size,
                    sample ? EXTENT_SAMPLE : EXTENT_LARGE);
}

static void *keep(struct held held, bool sample)
{
    OBSERVE(if (held.sample) bfm_observe_free(held.block));
    if (!held.entry.tag) {
        set_large_sample(held.block, sample);
        report_close(held.block);
        report_open(held.block, extent_of(held.block)->size);
    }
    return held.block;
}

/* The end of the old block is announced first, since mremap hands its addresses to other threads.
 */
static void *resize_large(struct held held, size_t size, bool sample)
{
    struct heap *heap = thread_heap;
    if (heap == &dummy_heap || observer_will_scan() || lock_was_interrupted())
        return NULL;
    bool announces = OBSERVED && large_is_mapping(extent_of(held.block));
    OBSERVE(bool told = announces && (held.sample || bfm_observe_records));
    OBSERVE(if (announces && held.sample) bfm_observe_free(held.block));
    if (announces)
        report_close(held.block);
    struct extent *extent = large_resize(heap, extent_of(held.block), size);
    if (!extent) {
        OBSERVE(if (told) bfm_observe_undo());
        return NULL;
    }
    OBSERVE(if (!announces && held.sample) bfm_observe_free(held.block));
    if (!announces)
        report_close(held.block);
    set_large_sample(extent + 1, sample);
    report_open(extent + 1, extent->size);
    return extent + 1;
}

/* Gives the old pages back as it goes, so that a big block is never resident twice. */
static void move_contents(char *to, struct held from, size_t size)
{
    char *source = from.block;
    if (size < GROWN_MAPPING_MIN / 2 || !large_is_mapping(extent_of(to))) {
        memcpy(to, source, size);
        return;
    }
    mapping_expect(extent_of(to), (struct range){source, source + size});
    while (size) {
        size_t piece = MIN(size, (size_t)(align_down(source, STRIPE) + STRIPE - source));
        memcpy(to, source, piece);
        if (piece == STRIPE && from.usable > 2 * GROWN_MAPPING_MIN)
            os_purge(source, STRIPE);
        to += piece;
        source += piece;
        size -= piece;
    }
}

static void *move(struct held held, size_t size, bool sample)
{
    struct order order = {size, ALIGNMENT, .sample = sample, .growing = size > held.usable};
    /* A medium block that grows is better off in the trees, where it may grow in place next time.
     */
    void *block =
        order.growing && size > GROWS_IN_CLASSES ? NULL : try_cached(size, OBSERVED && sample);
    if (!block && !(block = allocate(order)))
        return NULL;
    move_contents(block, held, MIN(size, held.usable));
    OBSERVE(if (held.sample) bfm_observe_free(held.block));
    release(held);
    return block;
}

static void *resize(struct held held, size_t size, bool sample)
{
    bool stays_large = !held.entry.tag && size > SMALL_MAX;
    void *block = stays_large ? resize_large(held, size, sample) : NULL;
    return block ? block : move(held, size, sample);
}

static NOINLINE void *reallocate(struct held held, size_t size, bool sample)
{
    int saved_errno = errno;
    size_t roomy = with_headroom(size, held.usable);
    void *block = resize(held, roomy, sample);
    /* A failure has freed all the address space that it could, which may be enough for mremap. */
    if (!block && size <= LARGE_MAX)
        block = resize(held, size, sample);
    if (!block && size <= held.usable && (!held.entry.tag || sample == held.sample))
        block = keep(held, sample);
    if (block)
        errno = saved_errno;
    return block;
}

static void *take_over(void *foreign, size_t size)
{
    void *block = heap_malloc_for(size, BFM_BY_REALLOC);
    if (block) {
        memcpy(block, foreign, MIN(size, displaced.usable_size(foreign)));
        displaced.release(foreign);
    }
    return block;
}

static NOINLINE void *realloc_slowly(void *pointer, size_t size, bool skipped)
{
    if (is_foreign(pointer))
        return take_over(pointer, size);
    struct held held = identify(pointer, "realloc");
    bool sample = !skipped && observer_picks(size);
    /* Samples have page records of their own. */
    bool may_stay = !held.entry.tag || sample == held.sample;
    void *block = may_stay && still_suits(held.usable, size) ? keep(held, sample)
                                                             : reallocate(held, size, sample);
    OBSERVE(if (block && sample) bfm_observe_alloc(block, size, BFM_BY_REALLOC));
    return block;
}

/* Between two classes, through the thread cache. */
static NOINLINE void *move_quickly(void *pointer, size_t usable, size_t size)
{
    void *block = try_cached(with_headroom(size, usable), false);
    if (!block)
        return realloc_slowly(pointer, size, true);
    memcpy(block, pointer, MIN(size, usable));
    heap_free(pointer);
    return block;
}

/* The usable size of a block that is plainly in order and of no concern to the observer, or 0. */
INLINE size_t plain_usable_size(void *pointer)
{
    struct page_entry entry = pagemap_lookup(pointer);
    if (entry.tag) {
        bool plain =
            !tag_is_sample(entry.tag) && starts_block(pointer, entry) && !block_is_marked(pointer);
        return plain ? size_classes[tag_class(entry.tag)].size : 0;
    }
    const struct extent *extent = extent_of(pointer);
    bool plain = !observer_follows_records() && (uintptr_t)pointer % ALIGNMENT == 0 &&
                 (pagemap_subheap(extent) || mapping_is_latest(extent)) &&
                 extent_kind(extent) == EXTENT_LARGE && !block_is_marked(pointer);
    return plain ? extent_usable(extent) : 0;
}

HOT void *heap_realloc(void *pointer, size_t size)
{
    if (UNLIKELY(!pointer))
        return heap_malloc_for(size, BFM_BY_REALLOC);
    if (UNLIKELY(!size)) {
        heap_free(pointer);
        return NULL;
    }
    if (!observer_skips(size))
        return realloc_slowly(pointer, size, false);
    size_t usable = plain_usable_size(pointer);
    if (usable && still_suits(usable, size))
        return pointer;
    /* A medium block that shrinks may be loose, and then does so in place. */
    bool changes_class = size <= GROWS_IN_CLASSES && (usable <= SMALL_MAX || size > usable);
    if (usable && changes_class)
        return move_quickly(pointer, usable, size);
    return realloc_slowly(pointer, size, true);
}

PUBLIC_ALIAS(realloc, heap_realloc);
PUBLIC_ALIAS(__libc_realloc, heap_realloc);
