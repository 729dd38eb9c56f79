/* The parts of the RSS, and the sorting of a survey's pages into them. */
#ifndef BFM_LEDGER_PARTS_H
#define BFM_LEDGER_PARTS_H

#include "tracer/common/survey.h"
#include "tracer/ledger/accounts/ranges.h"

enum part {
    PART_HEAP,
    PART_FREE,
    PART_MAPPED,
    PART_STACKS,
    PART_CODE,
    PART_DATA,
    PART_TRACER,
    PART_COUNT,
};

struct parts {
    uint64_t bytes[PART_COUNT];
};

/* The resident bytes outside the reported mappings and stacks. */
struct sorted_pages {
    struct parts parts;  /* only code, data and tracer */
    uint64_t heap;       /* live and free */
    uint64_t unreported; /* mapped by a bare system call, sbrk or shmat */
};

/* The heap takes address space 2 MiB at a time. */
#define HEAP_PLACE_SHIFT 21

/* The kernel does not say whose an anonymous area is. A stretch of them is the heap's if a block
 * has been seen in it: `heap_places` has the address of one for each place, and loses those that
 * are no longer in such a stretch. */
struct sorted_pages sort_pages(const struct survey *survey, struct ranges *mappings,
                               struct ranges *stacks, struct map *heap_places);

/* NULL if nothing is mapped there. */
const struct area *area_around(const struct survey *survey, uint64_t address);

static inline uint64_t parts_sum(struct parts parts)
{
    uint64_t sum = 0;
    for (enum part part = 0; part < PART_COUNT; part++)
        sum += parts.bytes[part];
    return sum;
}

#endif
