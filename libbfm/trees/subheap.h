/* Subheaps: several tree components, so that threads seldom queue on one lock. Each grows upward in
 * stripes and serves one NUMA node. An extent goes back to the subheap that its address names. */
#ifndef BFM_SUBHEAP_H
#define BFM_SUBHEAP_H

#include "libbfm/system/lock.h"
#include "libbfm/trees/density.h"
#include "libbfm/trees/trees.h"

#define MAX_SUBHEAPS      255
#define SUBHEAPS_PER_NODE 16
#define SPARSE_GRAIN      (64 * KIB) /* the sizes of large blocks in a sparse subheap are multiples */
#define GRAINED_MIN       (MEDIUM_MAX + CACHE_LINE) /* more than the extent of any medium block */

struct subheap {
    _Alignas(CACHE_LINE) struct lock lock;
    struct trees trees;
    unsigned node;

    /* In bytes: mapped >= touched >= records + large. */
    _Atomic size_t mapped;
    _Atomic size_t touched;
    _Atomic size_t records;
    _Atomic size_t large;
    _Atomic size_t returned;
    _Atomic uint64_t hits;
    _Atomic uint64_t misses;

    size_t idle;       /* the least that has been purgeable during this epoch */
    size_t overdue;    /* idle for a whole epoch, and not yet purged */
    struct range span; /* its latest run of stripes, which grows at the end */
    struct density density;
};

_Static_assert(MAX_SUBHEAPS <= UINT8_MAX, "the page map names a subheap in a byte");
_Static_assert(sizeof(struct subheap) % CACHE_LINE == 0, "subheaps share no cache line");

struct request {
    struct shape shape;
    enum extent_kind kind;
    size_t block_size; /* in a page record */
    bool zeroed;

    /* Filled in on success. */
    size_t fresh;      /* bytes that were clean */
    struct range zero; /* if `zeroed`: a part that needs no clearing */
};

/* The subheap for the thread with this number, on the node where the caller runs. */
struct subheap *subheap_choose(unsigned thread_number);
void subheap_limit_per_node(unsigned limit);

struct subheap_table {
    struct lock lock; /* for adding a subheap */
    _Atomic unsigned count;
    _Atomic unsigned per_node;
    _Atomic bool spans_nodes;
    struct subheap subheaps[MAX_SUBHEAPS];
};

INTERNAL struct subheap_table subheap_table;

/* Subheaps count from 1, and never go away. */
INLINE unsigned subheap_count(void)
{
    /* Acquire: pairs with add_subheap. */
    return atomic_load_explicit(&subheap_table.count, memory_order_acquire);
}

INLINE struct subheap *subheap_at(unsigned number)
{
    ASSERT(number >= 1 && number <= MAX_SUBHEAPS);
    return &subheap_table.subheaps[number - 1];
}

unsigned subheap_number(const struct subheap *subheap);
bool subheaps_span_nodes(void);

/* Whether more than a little of its touched memory is free. */
bool subheap_has_many_holes(const struct subheap *subheap);

INLINE bool subheap_is_patchy(const struct subheap *subheap)
{
    return PEEK(subheap->density.is_patchy);
}

bool subheaps_freeze(bool patient);
void subheaps_thaw(void);

#endif
