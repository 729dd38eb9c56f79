#include "libbfm/buckets/coalesce.h"

#define CUT_BYTES (8 * KIB) /* cutting touches the blocks, so it does not run far ahead */

/* A record is in list n while more than this is lent. */
static unsigned floor_of(const struct record *record, unsigned list)
{
    if (list == NO_LIST)
        return record->capacity - 1U;
    return record->capacity * (FULLNESS_LISTS - 1 - list) / FULLNESS_LISTS;
}

unsigned coalesce_list_for(const struct record *record)
{
    if (record->lent == record->capacity)
        return NO_LIST;
    unsigned list = 0;
    while (list < FULLNESS_LISTS - 1 && record->lent <= floor_of(record, list))
        list++;
    return list;
}

static void enlist(struct bucket *bucket, struct record *record)
{
    ASSERT(record->lent <= record->capacity);
    unsigned list = coalesce_list_for(record);
    record->list = (uint8_t)list;
    record->leaves_at = (uint16_t)floor_of(record, list);
    if (list == NO_LIST)
        return;
    record->previous = NULL;
    record->next = bucket->records[list];
    if (record->next)
        record->next->previous = record;
    bucket->records[list] = record;
}

static void delist(struct bucket *bucket, struct record *record)
{
    if (record->list == NO_LIST)
        return;
    ASSERT(record->previous ? record->previous->next == record
                            : bucket->records[record->list] == record);
    *(record->previous ? &record->previous->next : &bucket->records[record->list]) = record->next;
    if (record->next)
        record->next->previous = record->previous;
}

static struct record *fullest(const struct bucket *bucket)
{
    for (unsigned list = 0; list < FULLNESS_LISTS; list++)
        if (bucket->records[list])
            return bucket->records[list];
    return NULL;
}

/* Many classes never need more than a few blocks, and should touch only one system page. */
static size_t blocks_to_cut(const struct bucket *bucket, uint32_t size)
{
    return MAX((uint32_t)(bucket->held_pages > 1 ? CUT_BYTES : CUT_BYTES * 3 / 8) / size, 2);
}

struct batch coalesce_lend(struct heap *heap, struct bucket *bucket, size_t wanted,
                           struct record *opened, size_t *held_pages)
{
    uint32_t size = size_classes[bucket_class(heap, bucket)].size;
    struct batch batch = {0};
    lock_acquire(&heap->lock);
    if (opened) {
        bucket->held_pages += opened->pages;
        enlist(bucket, opened);
    }
    struct record *record = opened ? opened : fullest(bucket);
    for (; record && batch.count < wanted; record = fullest(bucket)) {
        bool cuts = !record->free;
        if (cuts && batch.count)
            break;
        delist(bucket, record);
        batch_prepend(&batch, record_lend(record, cuts ? blocks_to_cut(bucket, size) : 0));
        enlist(bucket, record);
    }
    ADJUST(heap->lent_bytes, batch.count * size);
    *held_pages = bucket->held_pages;
    lock_release(&heap->lock);
    return batch;
}

/* Returns the emptied records with this one added, if it is. */
static struct record *reconsider(struct bucket *bucket, struct record *record,
                                 struct record *emptied)
{
    delist(bucket, record);
    if (record->lent) {
        enlist(bucket, record);
        return emptied;
    }
    ASSERT(bucket->held_pages >= record->pages);
    bucket->held_pages -= record->pages;
    record->next = emptied;
    return record;
}

static size_t close_all(struct record *records)
{
    size_t bytes = 0;
    for (struct record *next; records; records = next) {
        next = records->next;
        bytes += records->extent.size;
        record_close(records);
    }
    return bytes;
}

size_t coalesce_take_back(struct heap *heap, struct bucket *bucket, struct block *blocks)
{
    struct record *emptied = NULL;
    size_t count = 0;
    if (!blocks)
        return 0;
    lock_acquire(&heap->lock);
    while (blocks) {
        /* Neighbours in the list often share a page, and then move as one. */
        struct record *record = record_of(blocks);
        struct batch run = {blocks, blocks, 1};
        while ((blocks = block_next(run.last)) &&
               ((uintptr_t)blocks ^ (uintptr_t)run.last) < PAGE) {
            run.last = blocks;
            run.count++;
        }
        ASSERT(heap_owns(heap, pagemap_page(record)->tag));
        ASSERT(heap_bucket(heap, pagemap_page(record)->tag) == bucket);
        ASSERT(run.count <= record->lent);
        block_link(run.last, record->free);
        record->last_free = record->free ? record->last_free : run.last;
        record->free = run.first;
        record->lent -= (uint16_t)run.count;
        count += run.count;
        if (record->lent <= record->leaves_at)
            emptied = reconsider(bucket, record, emptied);
    }
    ADJUST(heap->lent_bytes, -count * size_classes[bucket_class(heap, bucket)].size);
    lock_release(&heap->lock);
    return close_all(emptied);
}
