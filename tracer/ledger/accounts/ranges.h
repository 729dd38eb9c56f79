/* The program's own mappings, pool blocks and thread stacks. These end by address range, so they
 * are kept in address order. A mapping can lose any part of itself, and then counts as one block a
 * piece. */
#ifndef BFM_LEDGER_RANGES_H
#define BFM_LEDGER_RANGES_H

#include "tracer/ledger/accounts/ages.h"

/* A pool block or a stack takes only its first byte here, so pools can be nested. */
struct block_range {
    uint64_t start, end;
    struct block block;
    uint64_t serial;   /* the same for all pieces of one mapping */
    uint64_t resident; /* see residency.h */
};

struct range_list {
    VECTOR(struct block_range) ranges;
};

struct ranges {
    void *tree;
    struct accounts *accounts;
    struct ages *ages;
    size_t count;
    uint64_t serial;
};

void ranges_free(struct ranges *ranges);

void ranges_visit(struct ranges *ranges, block_visitor *visit, void *context);

typedef void range_visitor(struct block_range *range, void *context);
void ranges_visit_in_order(struct ranges *ranges, range_visitor *visit, void *context);

/* NULL if none holds the address. */
struct block_range *ranges_find(const struct ranges *ranges, uint64_t address);

/* Also of a pool block or a stack. */
uint64_t range_end(const struct block_range *range);

void mappings_add(struct ranges *mappings, uint64_t start, uint64_t size, uint32_t chain);

/* Adds the pieces that it removes to `removed`, unless that is NULL. The resident bytes are taken
 * to be spread evenly. */
void mappings_remove(struct ranges *mappings, uint64_t start, uint64_t size,
                     struct range_list *removed);

/* The pieces come back with nothing resident. */
void mappings_restore(struct ranges *mappings, const struct range_list *removed);

/* These serve stacks too. */
void pool_add(struct ranges *pool, uint64_t start, uint64_t size, uint32_t chain);

/* Ends every block that starts in the range, and adds it to `ended`, unless that is NULL. */
void pool_release(struct ranges *pool, uint64_t start, uint64_t size, struct range_list *ended);

#endif
