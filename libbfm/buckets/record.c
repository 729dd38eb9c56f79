#include "libbfm/buckets/record.h"

#include "libbfm/trees/take.h"

/* Medium sizes are multiples of large powers of two, so the first lines of their blocks would crowd
 * into a few sets of the processor's caches. The slack shifts each record's by another amount. */
static size_t colour(const struct record *record, size_t block_size, size_t slack)
{
    if (block_size <= SMALL_MAX)
        return 0;
    uint32_t hash = (uint32_t)((uintptr_t)record / PAGE) * UINT32_C(0x9e3779b1) >> 16;
    return hash % (uint32_t)(slack / CACHE_LINE + 1) * CACHE_LINE;
}

static void lay_out(struct record *record, size_t pages, size_t block_size, bool samples)
{
    uint32_t room = (uint32_t)(pages * PAGE - sizeof *record);
    uint32_t with_flag = (uint32_t)(block_size + samples);
    size_t capacity = room / with_flag;
    size_t end = pages * PAGE - colour(record, block_size, room % with_flag);
    ASSERT(pages <= TAG_PAGE_MASK + 1 && capacity > 0 && capacity <= UINT16_MAX);
    ASSERT(end - capacity * block_size >= sizeof *record + (samples ? capacity : 0));
    ASSERT(end - capacity * block_size <= UINT16_MAX);
    record->previous = record->next = NULL;
    record->free = record->last_free = NULL;
    record->capacity = (uint16_t)capacity;
    record->cut = record->lent = 0;
    record->block_size = (uint16_t)block_size;
    record->first_block = (uint16_t)(end - capacity * block_size);
    record->pages = (uint8_t)pages;
    if (samples)
        memset((void *)record->live, 0, capacity);
}

struct record *record_open(struct subheap *subheap, uint32_t tag, size_t held_pages, size_t *fresh)
{
    size_t block_size = size_classes[tag_class(tag)].size;
    size_t pages = class_record_pages(tag_class(tag), held_pages, sizeof(struct record));
    struct request request = {
        .shape = {.size = pages * PAGE, .alignment = PAGE},
        .kind = EXTENT_RECORD,
        .block_size = block_size,
    };
    /* Medium blocks are better put in the holes that there are, than in a record on fresh pages. */
    bool may_grow = block_size <= SMALL_MAX || !subheap_has_many_holes(subheap);
    struct record *record = (struct record *)(may_grow ? subheap_take(subheap, &request)
                                                       : subheap_take_touched(subheap, &request));
    if (!record)
        return NULL;
    *fresh += request.fresh;
    lay_out(record, pages, block_size, tag_is_sample(tag));
    uint32_t first_block = (uint32_t)(uintptr_t)record_block(record, 0);
    for (uint32_t page = 0; page < pages; page++)
        *pagemap_page((char *)record + page * PAGE) = (struct page_entry){tag + page, first_block};
    report_open(record, pages * PAGE);
    return record;
}

void record_close(struct record *record)
{
    ASSERT(extent_kind(&record->extent) == EXTENT_RECORD && !record->lent);
    report_close(record);
    for (size_t page = 0; page < record->pages; page++)
        *pagemap_page((char *)record + page * PAGE) = (struct page_entry){0};
    wipe_pointers(&record->previous,
                  offsetof(struct record, capacity) - offsetof(struct record, previous));
    subheap_give(&record->extent);
}

static struct batch cut(struct record *record, size_t count)
{
    ASSERT(count > 0 && record->cut + count <= record->capacity);
    size_t size = record->block_size;
    struct batch batch = {record_block(record, record->cut),
                          record_block(record, record->cut + count - 1), count};
    for (char *at = (char *)batch.first; at <= (char *)batch.last; at += size) {
        block_link((struct block *)at, (struct block *)(at + size));
        block_mark((struct block *)at);
    }
    block_link(batch.last, NULL);
    record->cut += (uint16_t)count;
    return batch;
}

struct batch record_lend(struct record *record, size_t wanted)
{
    ASSERT(record->lent <= record->cut && record->lent < record->capacity);
    struct batch batch = {record->free, record->last_free, (size_t)record->cut - record->lent};
    if (!batch.first)
        batch = cut(record, MIN(wanted, (size_t)record->capacity - record->cut));
    record->free = NULL;
    record->lent = record->cut;
    return batch;
}
