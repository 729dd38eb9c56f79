#include "libbfm/buckets/bucket.h"

#include "libbfm/buckets/coalesce.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/trees/take.h"

#define FIRST_TARGET_BYTES (8 * KIB)
#define FIRST_TARGET_MAX   64
#define TARGET_BYTES_MAX   (256 * KIB)
#define TARGET_MAX         1024
#define CACHE_BUDGET       (2 * MIB) /* for all the raised targets of a heap */
#define BUSY_MEDIUM        32        /* requests */
#define BUSY_BYTES         (128 * KIB)
#define BUSY_SMALL         8
#define DRAINING           48 /* more sent back than any cache could have held */
#define TURNOVERS          2

static size_t block_size(const struct heap *heap, const struct bucket *bucket)
{
    return size_classes[bucket_class(heap, bucket)].size;
}

static uint16_t first_target(size_t size)
{
    return (uint16_t)MAX(MIN((uint32_t)FIRST_TARGET_BYTES / (uint32_t)size, FIRST_TARGET_MAX), 2);
}

static void set_main(struct bucket *bucket, struct block *blocks, size_t count)
{
    ASSERT(!blocks == !count && count <= UINT16_MAX);
    bucket->main = blocks;
    bucket->capacity = (uint16_t)MAX(count, bucket->target);
    bucket->room = bucket->capacity - (int32_t)count;
    bucket->joined = false;
}

/* Were main left full, a count that hovers about this point would swap the lists at every step. */
static void join_lists(struct bucket *bucket)
{
    ASSERT(!bucket->main && bucket->spare_count);
    set_main(bucket, bucket->spare, bucket->spare_count);
    bucket->capacity += bucket->target;
    bucket->room += bucket->target;
    bucket->joined = true;
    bucket->spare = NULL;
    bucket->spare_count = 0;
}

/* The newest blocks stay in main. */
static void split_lists(struct bucket *bucket)
{
    ASSERT(!bucket->spare);
    size_t count = bucket_main_count(bucket);
    if (count <= bucket->target)
        return;
    struct block *last = bucket->main;
    for (size_t i = 1; i < bucket->target; i++)
        last = block_next(last);
    bucket->spare = block_next(last);
    bucket->spare_count = (uint16_t)(count - bucket->target);
    block_link(last, NULL);
    set_main(bucket, bucket->main, bucket->target);
}

static void activate(struct heap *heap, struct bucket *bucket)
{
    size_t class = bucket_class(heap, bucket);
    heap->active[class / 64] |= (uint64_t)1 << (class % 64);
    bucket->inverse = size_classes[class].inverse;
    bucket->target = first_target(size_classes[class].size);
}

/* A cache that has to fetch what it has just sent away is too short. */
static void raise_target(struct heap *heap, struct bucket *bucket)
{
    size_t bytes = bucket->target * block_size(heap, bucket);
    if (bucket->target * 2 > TARGET_MAX || bytes * 2 > TARGET_BYTES_MAX ||
        heap->cache_budget + bytes > CACHE_BUDGET + PEEK(heap->subheap->touched) / 64)
        return;
    heap->cache_budget += bytes;
    bucket->target *= 2;
}

static void lower_target(struct heap *heap, struct bucket *bucket)
{
    if (bucket->target == first_target(block_size(heap, bucket)))
        return;
    bucket->target /= 2;
    heap->cache_budget -= bucket->target * block_size(heap, bucket);
}

/* A page record for one or two small blocks is mostly waste, which matters with many threads. A
 * medium class is busy when its requests keep being served from memory that was freed. */
static bool is_busy(const struct heap *heap, const struct bucket *bucket)
{
    size_t size = block_size(heap, bucket);
    if (size > SMALL_MAX)
        return bucket->demand >= MIN(BUSY_BYTES / size + 2, BUSY_MEDIUM);
    return tag_heap(heap->tag) <= CROWD || bucket->demand >= BUSY_SMALL;
}

/* Medium blocks pack tighter in the trees, and cost little there beside the work of filling them.
 * That does not hold where the program leaves pages untouched: there rounding is free, and each
 * prefix in a new place is a page fault. */
static bool prefers_trees(const struct heap *heap, const struct bucket *bucket)
{
    return block_size(heap, bucket) > SMALL_MAX && !subheap_is_patchy(heap->subheap);
}

/* Otherwise they get page records once they have turned the whole subheap over a few times. */
static bool deserves_record(const struct heap *heap, const struct bucket *bucket)
{
    return !prefers_trees(heap, bucket) ||
           heap->loose_bytes / TURNOVERS >= PEEK(heap->subheap->touched);
}

static enum refill borrow_from_records(struct heap *heap, struct bucket *bucket, size_t size,
                                       growth_handler *on_growth)
{
    size_t wanted = bucket->target / 2U;
    size_t held_pages = 0;
    struct batch batch = {0};
    if (bucket->has_had_records)
        batch = coalesce_lend(heap, bucket, wanted, NULL, &held_pages);
    ++*(batch.first ? &heap->counts.record_hits : &heap->counts.record_misses);
    if (!batch.first) {
        if (!is_busy(heap, bucket))
            return NOT_BUSY;
        uint32_t tag = heap->tag | (uint32_t)bucket_class(heap, bucket) << TAG_CLASS_SHIFT;
        size_t fresh = 0;
        struct record *record = deserves_record(heap, bucket)
                                    ? record_open(heap->subheap, tag, held_pages, &fresh)
                                    : NULL;
        if (!record)
            return WANTS_LOOSE;
        bucket->has_had_records = true;
        if (fresh && prefers_trees(heap, bucket))
            bucket->demand = 0;
        classes_note_demand(size);
        on_growth(heap, fresh);
        batch = coalesce_lend(heap, bucket, wanted, record, &held_pages);
    }
    /* The observer has been told of the record, and may have come back for a block of this class.
     */
    if (UNLIKELY(bucket->main))
        coalesce_take_back(heap, bucket, batch.first);
    else
        set_main(bucket, batch.first, batch.count);
    return REFILLED;
}

enum refill bucket_refill(struct heap *heap, struct bucket *bucket, size_t size,
                          growth_handler *on_growth)
{
    ASSERT(!bucket->main && heap != &dummy_heap);
    ASSERT(size <= block_size(heap, bucket));
    if (bucket->spare) {
        join_lists(bucket);
        return REFILLED;
    }
    heap->counts.cache_misses++;
    if (!bucket->target) {
        if (!is_busy(heap, bucket))
            return NOT_BUSY;
        activate(heap, bucket);
    }
    if (bucket->sent_back && (bucket->sent_back < DRAINING || size > SMALL_MAX))
        raise_target(heap, bucket);
    bucket->sent_back = 0;

    struct batch batch = remote_collect(heap, bucket);
    set_main(bucket, batch.first, batch.count);
    ++*(batch.first ? &heap->counts.shared_hits : &heap->counts.shared_misses);
    return batch.first ? REFILLED : borrow_from_records(heap, bucket, size, on_growth);
}

void bucket_note_loose(struct heap *heap, struct bucket *bucket, bool was_fresh)
{
    size_t size = block_size(heap, bucket);
    if (size > SMALL_MAX)
        heap->loose_bytes += size;
    bool starts_over = was_fresh && prefers_trees(heap, bucket);
    bucket->demand = starts_over ? 0 : (uint8_t)MIN(bucket->demand + 1, UINT8_MAX);
}

/* Returns the bytes that went to the trees. */
static size_t send_back(struct heap *heap, struct bucket *bucket, struct block *blocks)
{
    if (block_size(heap, bucket) <= SMALL_MAX)
        return coalesce_take_back(heap, bucket, blocks);
    struct batch in_records = {0};
    size_t bytes = 0;
    for (struct block *next; blocks; blocks = next) {
        next = block_next(blocks);
        if (pagemap_page(blocks)->tag) {
            batch_prepend(&in_records, (struct batch){blocks, blocks, 1});
        } else {
            bytes += extent_of(blocks)->size;
            subheap_give(extent_of(blocks));
        }
    }
    return bytes + coalesce_take_back(heap, bucket, in_records.first);
}

void bucket_note_draining(struct heap *heap, struct bucket *bucket)
{
    size_t class = bucket_class(heap, bucket);
    lower_target(heap, bucket);
    heap->draining[class / 64] |= (uint64_t)1 << (class % 64);
}

struct overflow bucket_overflow(struct heap *heap, struct bucket *bucket)
{
    ASSERT(bucket->room <= 0 && heap != &dummy_heap);
    if (bucket->joined)
        split_lists(bucket);
    struct block *old_spare = bucket->spare;
    size_t sent = bucket->sent_back + MAX(bucket->spare_count / FIRST_TARGET_MAX, 1U);
    bucket->spare = bucket->main;
    bucket->spare_count = (uint16_t)bucket_main_count(bucket);
    set_main(bucket, NULL, 0);
    if (!old_spare)
        return (struct overflow){0};
    bucket->sent_back = (uint8_t)MIN(sent, DRAINING);
    return (struct overflow){
        .sent_back = true,
        .draining = sent >= DRAINING && block_size(heap, bucket) <= SMALL_MAX,
        .released = send_back(heap, bucket, old_spare),
    };
}

static void empty_cache(struct bucket *bucket)
{
    bucket->spare = NULL;
    bucket->spare_count = 0;
    set_main(bucket, NULL, 0);
}

static void flush_set(struct heap *heap, const uint64_t set[CLASS_COUNT / 64])
{
    for (size_t word = 0; word < CLASS_COUNT / 64; word++) {
        uint64_t bits = set[word];
        heap->draining[word] = 0;
        for (; bits; bits &= bits - 1) {
            struct bucket *bucket = &heap->buckets[word * 64 + (size_t)__builtin_ctzll(bits)];
            struct block *main = bucket->main;
            struct block *spare = bucket->spare;
            lower_target(heap, bucket);
            empty_cache(bucket);
            heap->let_go += send_back(heap, bucket, spare);
            heap->let_go += send_back(heap, bucket, main);
        }
    }
}

void buckets_flush(struct heap *heap)
{
    flush_set(heap, heap->active);
}

void buckets_flush_draining(struct heap *heap)
{
    flush_set(heap, heap->draining);
}

void buckets_forget_caches(struct heap *heap)
{
    for (size_t class = 1; class < CLASS_COUNT; class ++) {
        struct bucket *bucket = &heap->buckets[class];
        if (bucket_is_active(heap, class) || bucket->target) {
            activate(heap, bucket);
            empty_cache(bucket);
        }
    }
    heap->cache_budget = 0;
    heap->scratch = (struct scratch){0};
    heap->loaded_outboxes = 0;
    memset(heap->outboxes, 0, sizeof heap->outboxes);
}
