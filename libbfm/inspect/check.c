/* The heap checker. Each function names the first invariant that is broken, or returns NULL. */
#include "libbfm/buckets/bucket.h"
#include "libbfm/buckets/coalesce.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/include/bfm_heap.h"
#include "libbfm/inspect/walk.h"
#include "libbfm/threads/fork.h"
#include "libbfm/trees/mapping.h"

#define REQUIRE(condition, fault)                                                                  \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return fault;                                                                          \
    } while (0)

#define CHECK(call)                                                                                \
    do {                                                                                           \
        const char *found = (call);                                                                \
        REQUIRE(!found, found);                                                                    \
    } while (0)

/* What a walk by address finds, to be compared with the counters and the lists. */
struct census {
    const char *fault;
    unsigned subheap;
    size_t mapped, clean, free, records, large;
    size_t cached_large, lent, record_pages, listed_records;
};

static bool is_loose_for(const struct block *block, size_t class)
{
    const struct extent *extent = extent_of(block);
    return (uintptr_t)block % ALIGNMENT == 0 && pagemap_subheap(extent) &&
           extent_kind(extent) == EXTENT_LARGE && class_served_by(extent_usable(extent)) == class;
}

/* `tag` names the bucket that every block must belong to. */
static const char *check_list(const struct block *block, size_t count, uint32_t tag)
{
    for (; block; block = block_next(block), count--) {
        struct page_entry entry = pagemap_lookup(block);
        REQUIRE(count, "a free list is longer than its count");
        REQUIRE(entry.tag ? (entry.tag ^ tag) <= TAG_PAGE_MASK && starts_block(block, entry)
                          : is_loose_for(block, tag_class(tag)),
                "a free list leads out of its bucket");
        REQUIRE(block_is_marked(block), "a free block has been written to");
        REQUIRE(!tag_is_sample(tag) || !PEEK(*live_flag(block, entry)), "a free sample is live");
    }
    return count ? "a free list is shorter than its count" : NULL;
}

static const char *check_record(struct record *record, struct census *census)
{
    uint32_t tag = pagemap_lookup(record).tag;
    size_t size = record->pages * PAGE;
    if (heaps_may_have_lost_extents() && (!tag || !record->lent))
        return NULL;
    REQUIRE(tag && (uintptr_t)record % PAGE == 0 && tag_heap(tag) <= heap_count(),
            "a page record is not in the page map");
    REQUIRE(record->extent.size - size < MIN_EXTENT &&
                record->block_size == size_classes[tag_class(tag)].size &&
                record->first_block >= sizeof *record &&
                (size_t)((char *)record + size - (char *)record_block(record, record->capacity)) <=
                    (record->block_size > SMALL_MAX ? record->block_size : 0U),
            "a page record's layout is wrong");
    for (uint32_t page = 0; page < record->pages; page++) {
        struct page_entry entry = pagemap_lookup((char *)record + page * PAGE);
        REQUIRE(entry.tag == (tag & ~TAG_PAGE_MASK) + page &&
                    offset_in_blocks(record_block(record, 0), entry) == 0,
                "the page map disagrees with a page record");
    }
    REQUIRE(record->lent, "an empty page record has not gone back to the trees");
    REQUIRE(record->lent <= record->cut && record->cut <= record->capacity,
            "a page record's counts are wrong");
    REQUIRE(record->list == coalesce_list_for(record), "a page record is in the wrong list");
    CHECK(check_list(record->free, (size_t)record->cut - record->lent, tag));
    for (const struct block *block = record->free; block; block = block_next(block))
        REQUIRE(pagemap_lookup(block).tag && record_of(block) == record &&
                    (block_next(block) || block == record->last_free),
                "a page record's free list is broken");
    census->lent += (size_t)record->lent * record->block_size;
    census->record_pages += record->pages;
    census->listed_records += record->list != NO_LIST;
    return NULL;
}

static const char *check_extent(struct extent *extent, struct census *census)
{
    enum extent_kind kind = extent_kind(extent);
    size_t clean = pagemap_count_clean((struct range){(char *)extent, extent_end(extent)});
    census->clean += clean;
    REQUIRE(clean == (kind == EXTENT_FREE ? ((struct free_block *)extent)->clean : 0),
            "an extent's clean pages are miscounted");
    if (kind == EXTENT_RECORD) {
        census->records += extent->size;
        return check_record((struct record *)extent, census);
    }
    for (char *page = align_up(extent, PAGE); page < extent_end(extent); page += PAGE)
        REQUIRE(!pagemap_page(page)->tag, "the page map names a page record that is gone");
    *(kind == EXTENT_FREE ? &census->free : &census->large) += extent->size;
    census->cached_large += kind == EXTENT_CACHED ? extent->size : 0;
    return NULL;
}

static bool count_extent(struct extent *extent, void *context)
{
    struct census *census = context;
    census->fault = check_extent(extent, census);
    return !census->fault;
}

static bool count_run(struct range run, unsigned subheap, void *context)
{
    struct census *census = context;
    if (subheap != census->subheap)
        return true;
    census->mapped += range_size(run);
    return walk_extents(run, count_extent, census);
}

static const char *check_subheap(unsigned number, struct census *census)
{
    const struct subheap *subheap = subheap_at(number);
    size_t free_bytes;
    census->subheap = number;
    census->mapped = census->clean = census->free = census->records = census->large = 0;
    REQUIRE(walk_runs(count_run, census),
            census->fault ? census->fault : "an extent's prefix is damaged");
    CHECK(trees_check(&subheap->trees, &free_bytes));
    REQUIRE(free_bytes == census->free, "a free block is not in the trees");
    REQUIRE(census->mapped == PEEK(subheap->mapped) && census->records == PEEK(subheap->records) &&
                census->large == PEEK(subheap->large) &&
                census->mapped - census->clean == PEEK(subheap->touched),
            "a subheap's figures do not add up");
    return NULL;
}

static const char *check_bucket(struct heap *heap, size_t class, struct census *census)
{
    const struct bucket *bucket = &heap->buckets[class];
    uint32_t tag = heap->tag | (uint32_t) class << TAG_CLASS_SHIFT;
    for (unsigned list = 0; list < FULLNESS_LISTS; list++) {
        const struct record *previous = NULL;
        for (const struct record *record = bucket->records[list]; record; record = record->next) {
            REQUIRE(pagemap_lookup(record).tag == tag && record->list == list &&
                        record->previous == previous && census->listed_records-- > 0,
                    "a bucket's list of page records is broken");
            previous = record;
        }
    }
    census->record_pages -= bucket->held_pages;
    struct batch inbox = inbox_contents(PEEK(heap->inboxes[class]));
    CHECK(check_list(inbox.first, inbox.count, tag));
    if (heap->torn)
        return NULL;
    CHECK(check_list(bucket->main, bucket_main_count(bucket), tag));
    return check_list(bucket->spare, bucket->spare_count, tag);
}

static const char *check_heap(struct heap *heap, struct census *census)
{
    for (size_t class = 0; class < CLASS_COUNT; class ++)
        CHECK(check_bucket(heap, class, census));
    for (size_t i = 0; i < OUTBOXES && !heap->torn; i++) {
        const struct outbox *outbox = &heap->outboxes[i];
        CHECK(check_list(outbox->batch.first, outbox->batch.count, outbox->tag));
    }
    for (size_t slot = 0; slot < LARGE_CACHE_SLOTS && heap->large_cache[slot]; slot++) {
        REQUIRE(extent_kind(heap->large_cache[slot]) == EXTENT_CACHED,
                "a cached large block's prefix is damaged");
        census->cached_large -= heap->large_cache[slot]->size;
    }
    census->lent -= PEEK(heap->lent_bytes);
    return NULL;
}

static const char *check_everything(void)
{
    struct census census = {0};
    for (unsigned number = subheap_count(); number; number--)
        CHECK(check_subheap(number, &census));
    for (unsigned number = heap_count(); number; number--)
        CHECK(check_heap(heap_at(number), &census));
    REQUIRE(!census.record_pages && !census.listed_records, "a page record is in no bucket");
    REQUIRE(!census.lent, "the lent blocks do not add up");
    REQUIRE(!census.cached_large || heaps_may_have_lost_extents(),
            "a cached large block is in no cache");
    return mappings_check();
}

PUBLIC const char *bfm_heap_check(void)
{
    freeze_everything(true);
    const char *fault = check_everything();
    thaw_everything();
    return fault;
}
