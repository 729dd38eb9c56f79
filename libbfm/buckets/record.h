/* A page record: an extent of whole pages, cut into blocks of one class. Blocks have no header.
 *
 *   | struct record | live flags | slack | cut blocks, free or in use | uncut part |
 *
 * Small blocks end where the pages end, which aligns each to the largest power of two in its size.
 * Medium ones may have some of the slack behind them.
 * The page map leads from any page to the record, its bucket and its owner, by this tag:
 *
 *   | number of the bucket heap (18 bits) | class (8 bits) | page in the record (6 bits) |
 *
 * Apart from the live flags, a record is under the lock of its bucket heap. */
#ifndef BFM_RECORD_H
#define BFM_RECORD_H

#include "libbfm/buckets/block.h"
#include "libbfm/buckets/classes.h"
#include "libbfm/system/pagemap.h"
#include "libbfm/trees/subheap.h"

#define TAG_CLASS_SHIFT 6
#define TAG_HEAP_SHIFT  14
#define TAG_PAGE_MASK   ((1U << TAG_CLASS_SHIFT) - 1)
#define TAG_HEAP_UNIT   (1U << TAG_HEAP_SHIFT)

struct record {
    struct extent extent;
    struct record *previous; /* in a list of its bucket, unless it is full */
    struct record *next;
    struct block *free;
    struct block *last_free;
    uint16_t capacity;
    uint16_t cut;
    uint16_t lent; /* blocks in use, or in a cache */
    uint16_t block_size;
    uint16_t first_block; /* its offset */
    uint16_t leaves_at;   /* with no more than this lent, it belongs in another list */
    uint8_t list;
    uint8_t pages;
    _Atomic bool live[]; /* in a record of samples, one for each block */
};

_Static_assert(CLASS_COUNT << TAG_CLASS_SHIFT <= TAG_HEAP_UNIT, "a tag has room for every class");
_Static_assert(sizeof(struct record) <= CACHE_LINE, "a record's header is one cache line");

INLINE size_t tag_class(uint32_t tag)
{
    return (tag % TAG_HEAP_UNIT) >> TAG_CLASS_SHIFT;
}

INLINE unsigned tag_heap(uint32_t tag)
{
    return tag >> TAG_HEAP_SHIFT;
}

/* Samples have bucket heaps of their own, with odd numbers, so that only their frees leave the
 * fast path. */
INLINE bool tag_is_sample(uint32_t tag)
{
    return OBSERVED && (tag & TAG_HEAP_UNIT);
}

INLINE struct record *record_at(const void *address, uint32_t tag)
{
    ASSERT(tag);
    return (struct record *)(align_down(address, PAGE) - (tag & TAG_PAGE_MASK) * PAGE);
}

INLINE struct record *record_of(const void *block)
{
    return record_at(block, pagemap_page(block)->tag);
}

INLINE struct block *record_block(const struct record *record, size_t index)
{
    return (struct block *)((char *)record + record->first_block + index * record->block_size);
}

INLINE uint32_t offset_in_blocks(const void *address, struct page_entry entry)
{
    return (uint32_t)(uintptr_t)address - entry.first_block;
}

/* Whether a block of the record starts at this address, cut or not. */
INLINE bool starts_block(const void *address, struct page_entry entry)
{
    uint32_t offset = offset_in_blocks(address, entry);
    return (int32_t)offset >= 0 && is_multiple(offset, size_classes[tag_class(entry.tag)].inverse);
}

INLINE _Atomic bool *live_flag(const void *block, struct page_entry entry)
{
    ASSERT(tag_is_sample(entry.tag));
    uint64_t inverse = (size_classes[tag_class(entry.tag)].inverse >> 32) + 1;
    return &record_at(block, entry.tag)->live[(offset_in_blocks(block, entry) * inverse) >> 32];
}

/* Takes a record from the trees, for the bucket that `tag` names. Adds to *fresh. */
struct record *record_open(struct subheap *subheap, uint32_t tag, size_t held_pages, size_t *fresh);
void record_close(struct record *record);

/* Lends the whole free list, or if that is empty up to `wanted` blocks from the uncut part. */
struct batch record_lend(struct record *record, size_t wanted);

#endif
