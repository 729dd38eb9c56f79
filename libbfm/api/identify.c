#include "libbfm/api/api.h"
#include "libbfm/buckets/remote.h"
#include "libbfm/trees/mapping.h"

#define LIST_LENGTH_MAX UINT16_MAX

struct displaced displaced;

static char *append(char *end, const char *text)
{
    while (*text)
        *end++ = *text++;
    return end;
}

static char *append_hex(char *end, uintptr_t value)
{
    int shift = 8 * sizeof value - 4;
    while (shift && !(value >> shift))
        shift -= 4;
    for (; shift >= 0; shift -= 4)
        *end++ = "0123456789abcdef"[value >> shift & 15];
    return end;
}

static _Noreturn void reject(void *pointer, const char *function, enum bfm_bad_free kind)
{
    char line[160];
    char *end = append(append(append(line, "bfm: "), function), "(0x");
    end = append(append_hex(end, (uintptr_t)pointer),
                 kind == BFM_DOUBLE_FREE ? "): double free: the block is already free\n"
                                         : "): invalid pointer: the heap has no such block\n");
    OBSERVE(bfm_observe_bad_free(pointer, kind));
    os_write_error(line, (size_t)(end - line));
    abort();
}

static bool is_plausible(const void *pointer)
{
    return (uintptr_t)pointer % ALIGNMENT == 0 && (uint64_t)(uintptr_t)pointer >> ADDRESS_BITS == 0;
}

/* The list may be another thread's, and changing, so each link is checked before it is followed. */
static TOLERATES_RACES bool list_has(struct block *const *list, const struct block *wanted)
{
    const struct block *block = *(struct block *const volatile *)list;
    for (size_t seen = 0; block && seen < LIST_LENGTH_MAX; seen++, block = block_next(block)) {
        if (block == wanted)
            return true;
        if (!is_plausible(block) || !pagemap_subheap(block) || !block_is_marked(block))
            break;
    }
    return false;
}

static bool cache_has(const struct bucket *bucket, const struct block *block)
{
    return list_has(&bucket->main, block) || list_has(&bucket->spare, block);
}

/* The mark is only a suspicion, since a program can copy it from uninitialized memory. */
static bool is_listed_as_free(struct block *block, uint32_t tag)
{
    struct heap *owner = heap_at(tag_heap(tag));
    struct bucket *bucket = &owner->buckets[tag_class(tag)];
    struct batch inbox = inbox_contents(PEEK(owner->inboxes[tag_class(tag)]));
    if (cache_has(bucket, block) || list_has(&inbox.first, block) ||
        list_has(&record_at(block, tag)->free, block))
        return true;
    for (unsigned number = heap_count(); number; number--)
        if (list_has(&outbox_for(heap_at(number), tag)->batch.first, block))
            return true;
    return false;
}

static TOLERATES_RACES bool is_cached_loose(struct block *block)
{
    size_t class = class_served_by(extent_usable(extent_of(block)));
    for (unsigned number = heap_count(); number; number--)
        if (cache_has(&heap_at(number)->buckets[class], block) ||
            heap_at(number)->scratch.block == block)
            return true;
    return false;
}

static struct held identify_in_record(void *pointer, struct page_entry entry, const char *function)
{
    bool sample = tag_is_sample(entry.tag);
    if (!starts_block(pointer, entry))
        reject(pointer, function, BFM_INVALID_FREE);
    if (sample ? !PEEK(*live_flag(pointer, entry))
               : block_is_marked(pointer) && is_listed_as_free(pointer, entry.tag))
        reject(pointer, function, BFM_DOUBLE_FREE);
    return (struct held){pointer, entry, size_classes[tag_class(entry.tag)].size, sample};
}

static struct held identify_large(void *pointer, const char *function)
{
    struct extent *extent = extent_of(pointer);
    if (!is_plausible(pointer) || (large_is_mapping(extent) && !mapping_exists(extent)))
        reject(pointer, function, BFM_INVALID_FREE);
    enum extent_kind kind = extent_kind(extent);
    if (UNLIKELY(kind > EXTENT_SAMPLE)) {
        /* A block keeps its mark after its page record has gone back to the trees. */
        bool was_freed =
            kind <= EXTENT_FREE || (pagemap_subheap(pointer) && block_is_marked(pointer));
        reject(pointer, function, was_freed ? BFM_DOUBLE_FREE : BFM_INVALID_FREE);
    }
    if (UNLIKELY(block_is_marked(pointer)) && is_cached_loose(pointer))
        reject(pointer, function, BFM_DOUBLE_FREE);
    return (struct held){pointer, {0}, extent_usable(extent), kind == EXTENT_SAMPLE};
}

bool is_foreign(const void *pointer)
{
    if (!pointer || pagemap_subheap(pointer))
        return false;
    displace_other_allocator();
    return displaced.release && !mapping_exists(extent_of(pointer));
}

struct held identify(void *pointer, const char *function)
{
    struct page_entry entry = pagemap_lookup(pointer);
    return entry.tag ? identify_in_record(pointer, entry, function)
                     : identify_large(pointer, function);
}

size_t heap_usable_size(void *pointer)
{
    if (!pointer)
        return 0;
    /* Some programs ask this of every block, so a page record is spared the checks. */
    uint32_t tag = pagemap_lookup(pointer).tag;
    if (tag)
        return size_classes[tag_class(tag)].size;
    return is_foreign(pointer) ? displaced.usable_size(pointer)
                               : identify_large(pointer, "malloc_usable_size").usable;
}

PUBLIC_ALIAS(malloc_usable_size, heap_usable_size);
