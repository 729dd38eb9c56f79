#include "libbfm/threads/upkeep.h"

#include "libbfm/buckets/bucket.h"
#include "libbfm/buckets/large_cache.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/trees/mapping.h"
#include "libbfm/trees/purge.h"

#define SHORT_PERIOD    4 /* requests */
#define WATCHFUL_PERIOD 128
#define LONG_PERIOD     4096
#define SLOW_PACE_MS    20
#define WATCH_MS        (5 * EPOCH_MS) /* time for a block to pass every layer and be purged */
#define RELEASE_STEP    MIB
#define GROWTH_STEP     (256 * KIB)
#define FLUSH_STEP_MIN  (2 * MIB)

/* One call's purging is bounded by the time since the last, so a busy thread never pauses long. */
#define PURGE_PER_MS (2 * MIB)
#define PURGE_MS_MAX 256

static _Atomic uint32_t epoch_start;
static _Atomic bool has_overdue;
static _Atomic bool keeps_free_memory;

void upkeep_set_purging(bool enabled)
{
    POKE(keeps_free_memory, !enabled);
}

static void flush_one(struct heap *heap)
{
    ASSERT(heap != &dummy_heap);
    remote_flush_outboxes(heap);
    buckets_flush(heap);
    scratch_flush(heap);
    large_cache_flush(heap);
    heap->unflushed = 0;
}

void upkeep_flush(struct heap *heap)
{
    flush_one(heap);
    if (heap->samples)
        flush_one(heap->samples);
}

static void sweep_other_heaps(void)
{
    for (unsigned number = heap_count(); number; number--) {
        remote_drain(heap_at(number));
        large_cache_flush(heap_at(number));
    }
}

void upkeep_flush_all(struct heap *heap)
{
    if (heap != &dummy_heap)
        upkeep_flush(heap);
    sweep_other_heaps();
    mapping_flush_cache();
}

void upkeep_relieve_pressure(struct heap *heap)
{
    upkeep_flush_all(heap);
    purge_address_space();
    if (os_locked_memory_ran_out())
        pagemap_unlock();
}

static void end_epoch_if_due(uint32_t now)
{
    uint32_t start = PEEK(epoch_start);
    /* Another thread may have read the clock later than this one, and come first. */
    if (now - start + EPOCH_MS < 2 * EPOCH_MS ||
        !atomic_compare_exchange_strong(&epoch_start, &start, now))
        return;
    sweep_other_heaps();
    mapping_age_cache();
    purge_end_epoch();
    POKE(has_overdue, !PEEK(keeps_free_memory));
}

static void wind(struct heap *heap, uint32_t period)
{
    heap->counts.requests += (uint64_t)((int64_t)period - heap->countdown);
    heap->countdown = (int32_t)period;
    heap->period = period;
}

/* The scheduler may have moved the thread. Its records stay, and new ones come from here. */
static void follow_node(struct heap *heap)
{
    if (os_current_node() != heap->subheap->node)
        heap->subheap = subheap_choose(tag_heap(heap->tag));
}

void upkeep(struct heap *heap)
{
    ASSERT(heap != &dummy_heap && heap->subheap);
    if (lock_was_interrupted())
        return;
    bool watchful = heap->watch_until - heap->last_upkeep <= 2 * WATCH_MS || PEEK(has_overdue);
    wind(heap, MIN(MAX(2 * heap->period, SHORT_PERIOD), watchful ? WATCHFUL_PERIOD : LONG_PERIOD));
    buckets_flush_draining(heap);
    uint32_t now = os_now();
    uint32_t elapsed = now - heap->last_upkeep;
    if (!elapsed)
        return;
    if (!heap->last_upkeep)
        heap->last_flush = now;
    heap->last_upkeep = now;
    if (elapsed >= SLOW_PACE_MS)
        wind(heap, SHORT_PERIOD);
    if (now - heap->last_flush >= EPOCH_MS) {
        heap->last_flush = now;
        flush_one(heap);
        follow_node(heap);
    }
    end_epoch_if_due(now);
    if (PEEK(has_overdue))
        POKE(has_overdue, purge_overdue(MIN(elapsed, PURGE_MS_MAX) * PURGE_PER_MS));
}

void upkeep_note_release(struct heap *heap, size_t bytes)
{
    heap->let_go += bytes;
    if (heap->let_go < RELEASE_STEP)
        return;
    heap->let_go = 0;
    heap->watch_until = os_now() + WATCH_MS;
    if (!PEEK(keeps_free_memory))
        purge_excess();
    upkeep(heap);
    wind(heap, SHORT_PERIOD);
    /* The requests to come may all be for samples. */
    if (heap->samples) {
        heap->samples->watch_until = heap->watch_until;
        wind(heap->samples, SHORT_PERIOD);
    }
}

void upkeep_note_growth(struct heap *heap, size_t fresh)
{
    heap->grown += fresh;
    if (heap->grown < GROWTH_STEP)
        return;
    size_t grown = heap->grown;
    heap->grown = 0;
    heap->unflushed += grown;
    /* A few cached blocks can pin many page records, which would serve instead of fresh pages. */
    if (heap->unflushed >= MAX(FLUSH_STEP_MIN, PEEK(heap->subheap->touched) / 16)) {
        flush_one(heap);
        sweep_other_heaps();
    }
    scratch_flush(heap);
    large_cache_flush(heap);
    mapping_flush_cache();
    if (!PEEK(keeps_free_memory))
        purge_for_growth(grown);
}
