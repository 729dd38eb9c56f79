/* From an address to what the heap knows of it, in constant time and without reading there.
 *
 *   address:  | root index | page in the leaf (17 bits) | byte in the page (13 bits) |
 *
 * A leaf describes 1 GiB. Leaves are mapped on demand and never freed, and only the parts that
 * describe the heap become resident. */
#ifndef BFM_PAGEMAP_H
#define BFM_PAGEMAP_H

#include "libbfm/base.h"

#ifdef __x86_64__
#define ADDRESS_BITS 47 /* the kernel goes higher only when asked to */
#else
#define ADDRESS_BITS (UINTPTR_MAX > UINT32_MAX ? 48 : 32)
#endif

#define LEAF_SHIFT   30
#define LEAF_SPAN    ((size_t)1 << LEAF_SHIFT)
#define LEAF_PAGES   (LEAF_SPAN / PAGE)
#define LEAF_STRIPES (LEAF_SPAN / STRIPE)
#define ROOT_SIZE    ((size_t)1 << (ADDRESS_BITS - LEAF_SHIFT))

/* All zero unless the page is in a page record. See buckets/record.h for the tag. */
struct page_entry {
    uint32_t tag;
    uint32_t first_block; /* the low bits of its address */
};

struct stripe_entry {
    _Atomic uint8_t subheap; /* 0 if the stripe is not the heap's */
    _Atomic bool huge;
};

struct leaf {
    struct page_entry pages[LEAF_PAGES];
    uint64_t touched[LEAF_PAGES / 64]; /* under the lock of the stripe's subheap */
    struct stripe_entry stripes[LEAF_STRIPES];
    char *start;
    struct leaf *next;
};

_Static_assert(sizeof(struct page_entry) == 8, "free finds an entry with one scaled load");
_Static_assert(offsetof(struct leaf, pages) == 0, "and with no offset");
_Static_assert(STRIPE / PAGE % 64 == 0, "no word of touched bits is under two locks");

INTERNAL _Atomic(struct leaf *) pagemap_root[ROOT_SIZE];

/* Makes sure that the range has leaves. */
bool pagemap_cover(struct range range);
struct leaf *pagemap_leaves(void);

/* Stops the map, which is mostly empty, from counting against ulimit -l. */
void pagemap_unlock(void);

/* Relaxed: whoever holds an address of the heap has synchronized with the thread that mapped it.
 * Bits above ADDRESS_BITS are ignored. */
INLINE struct leaf *pagemap_leaf(const void *address)
{
    return PEEK(pagemap_root[((uintptr_t)address >> LEAF_SHIFT) % ROOT_SIZE]);
}

INLINE size_t page_in_leaf(const void *address)
{
    return ((uintptr_t)address >> PAGE_SHIFT) % LEAF_PAGES;
}

INLINE size_t stripe_in_leaf(const void *address)
{
    return ((uintptr_t)address >> STRIPE_SHIFT) % LEAF_STRIPES;
}

/* The address must have a leaf. */
INLINE struct page_entry *pagemap_page(const void *address)
{
    ASSERT(pagemap_leaf(address));
    return &pagemap_leaf(address)->pages[page_in_leaf(address)];
}

INLINE struct stripe_entry *pagemap_stripe(const void *address)
{
    ASSERT(pagemap_leaf(address));
    return &pagemap_leaf(address)->stripes[stripe_in_leaf(address)];
}

/* These two take any address, and give zero for a foreign one. */
INLINE struct page_entry pagemap_lookup(const void *address)
{
    const struct leaf *leaf = pagemap_leaf(address);
    return LIKELY(leaf) ? leaf->pages[page_in_leaf(address)] : (struct page_entry){0};
}

INLINE unsigned pagemap_subheap(const void *address)
{
    const struct leaf *leaf = pagemap_leaf(address);
    return LIKELY(leaf) ? PEEK(leaf->stripes[stripe_in_leaf(address)].subheap) : 0;
}

/* The touched bits of every page that overlaps the range. Each returns the bytes of those pages
 * that were clean before the call. */
size_t pagemap_count_clean(struct range range);
size_t pagemap_set_touched(struct range range);
size_t pagemap_set_clean(struct range range);

/* The first run of clean pages in the range, cut to it. May be empty. */
struct range pagemap_first_clean_run(struct range range);

/* The end of the last touched page in a range of whole pages, or else its start. */
char *pagemap_touched_end(struct range range);

#endif
