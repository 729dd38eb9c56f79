/* A bucket heap: one thread's buckets, in McKenney's layers.
 *
 *   thread cache   two lists in each bucket, main and spare. Private: no lock and no atomic.
 *   shared layer   an inbox for each bucket, where other threads leave batches of freed blocks.
 *   page records   where blocks coalesce. Under the heap's lock, which other threads take only to
 *                  empty an inbox that the owner neglects.
 *
 * A bucket heap is never destroyed. When its thread ends, it waits for the next new thread. */
#ifndef BFM_BUCKET_HEAP_H
#define BFM_BUCKET_HEAP_H

#include "libbfm/buckets/record.h"

#include <pthread.h>

#define HEAPS_EACH        (OBSERVED ? 2 : 1) /* for a thread */
#define FULLNESS_LISTS    3
#define CROWD             16 /* a bucket heap with a higher number is one of many, and keeps less */
#define OUTBOXES          64
#define LARGE_CACHE_SLOTS 4

struct bucket {
    _Alignas(CACHE_LINE) struct block *main;
    uint64_t inverse; /* the class's, beside the list for the fast path */
    int32_t room;     /* main holds capacity - room blocks */
    uint16_t capacity;
    uint16_t spare_count;
    struct block *spare;
    uint16_t target;       /* the length at which main becomes the spare */
    uint8_t demand;        /* requests that the trees served, before the bucket counted as busy */
    uint8_t sent_back : 6; /* since the last refill, in first targets, and saturating */
    bool joined : 1;       /* main has the spare's room too */
    bool has_had_records : 1;

    /* Under the heap's lock. Records with free blocks, the fullest in the first list. */
    uint32_t held_pages;
    struct record *records[FULLNESS_LISTS];
};

/* Freed blocks on their way to one bucket of another heap. */
struct outbox {
    struct batch batch;
    uint32_t tag;
    uint32_t limit;
};

/* See api/scratch.h. */
struct scratch {
    struct block *block;
    size_t size;    /* of its extent, or zero */
    uintptr_t lent; /* the last that was handed out, inverted so that no scan sees a reference */
    size_t excess;  /* by which it was too large */
    size_t debt;    /* the excess of those that have not come back */
};

struct heap_counts {
    uint64_t requests; /* for blocks of a class, counting the countdown's as made */
    uint64_t cache_misses;
    uint64_t shared_hits;
    uint64_t shared_misses;
    uint64_t record_hits;
    uint64_t record_misses;
    uint64_t large_hits;
    uint64_t large_misses;
};

struct heap {
    /* Private to the owner. */
    uint32_t tag;
    int32_t countdown; /* requests until the next upkeep */
    uint32_t period;
    uint32_t last_upkeep;
    uint32_t last_flush;
    uint32_t watch_until;
    uint32_t remote_frees;
    size_t let_go;        /* bytes that left this thread since it last hastened its upkeep */
    size_t grown;         /* fresh bytes that it took since it last made up for them */
    size_t unflushed;     /* and since it last flushed its caches */
    size_t cache_budget;  /* bytes by which the targets have been raised */
    uint64_t loose_bytes; /* of the medium blocks that it has taken singly from the trees */
    struct scratch scratch;
    struct subheap *subheap;
    struct heap *samples;
    uint64_t active[CLASS_COUNT / 64];   /* the buckets that have been used */
    uint64_t draining[CLASS_COUNT / 64]; /* those to be flushed at the next request */
    uint64_t loaded_outboxes;
    struct heap_counts counts;

    /* Under the registry's lock. */
    struct heap *next_vacant;
    _Atomic bool vacant;
    bool torn; /* by a fork, so that its private lists cannot be trusted */

    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic size_t lent_bytes;
    struct extent *large_cache[LARGE_CACHE_SLOTS]; /* the newest first */
    _Atomic size_t large_cache_bytes;
    _Alignas(CACHE_LINE) _Atomic bool has_mail;

    struct bucket buckets[CLASS_COUNT];
    _Atomic uint64_t inboxes[CLASS_COUNT];
    struct outbox outboxes[OUTBOXES];
};

_Static_assert(sizeof(struct bucket) == 1 << TAG_CLASS_SHIFT, "a tag holds its bucket's offset");
_Static_assert(sizeof(struct bucket) == CACHE_LINE, "malloc and free touch one line of a bucket");
_Static_assert(offsetof(struct heap, countdown) < CACHE_LINE && offsetof(struct heap, tag) == 0,
               "and one of the heap");
_Static_assert(offsetof(struct heap, lock) % CACHE_LINE == 0 &&
                   offsetof(struct heap, has_mail) % CACHE_LINE == 0,
               "other threads write to no line that is private to the owner");
_Static_assert(OUTBOXES <= 64, "one word tells which outboxes are loaded");

/* Never NULL. A thread without a heap has the dummy, whose buckets are empty and whose tag matches
 * no record, so the fast paths need no check for it. */
INTERNAL THREAD_LOCAL struct heap *thread_heap;
INTERNAL struct heap dummy_heap;

/* A vacant heap, or else a new one. NULL if memory has run out. *key becomes the one key of
 * thread-specific data, whose destructor is `at_thread_end`, or NULL if none can be had. */
struct heap *heap_claim(void (*at_thread_end)(void *), const pthread_key_t **key);

/* That very heap, if it is among the latest to have become vacant. */
struct heap *heap_claim_vacant(unsigned number);
void heap_vacate(struct heap *heap);

/* Heaps count from 1. In an observed build each even one has its samples in the one before. */
unsigned heap_count(void);
struct heap *heap_at(unsigned number);

/* Visits the mappings that hold the heaps themselves. */
void heaps_visit_slabs(bfm_range_visitor *visit, void *context);

bool heaps_freeze(bool patient);
void heaps_thaw(void);

/* In a forked child, where every other thread has vanished. */
void heaps_forget_other_threads(void);

/* Whether a fork may have ended a thread while it carried an extent from one lock to the next. Such
 * an extent is lost, which is harmless. */
bool heaps_may_have_lost_extents(void);

INLINE size_t bucket_class(const struct heap *heap, const struct bucket *bucket)
{
    ASSERT(bucket >= heap->buckets && bucket < heap->buckets + CLASS_COUNT);
    return (size_t)(bucket - heap->buckets);
}

INLINE bool bucket_is_active(const struct heap *heap, size_t class)
{
    return heap->active[class / 64] >> (class % 64) & 1;
}

INLINE bool heap_owns(const struct heap *heap, uint32_t tag)
{
    return (tag ^ heap->tag) < TAG_HEAP_UNIT;
}

INLINE struct bucket *heap_bucket(struct heap *heap, uint32_t tag)
{
    ASSERT(heap_owns(heap, tag));
    return (struct bucket *)((char *)heap->buckets + ((tag ^ heap->tag) & ~TAG_PAGE_MASK));
}

#endif
