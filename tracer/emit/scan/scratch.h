/* Memory for the length of one scan, straight from the system. */
#ifndef BFM_SCAN_SCRATCH_H
#define BFM_SCAN_SCRATCH_H

#include "tracer/emit/base/address_range.h"

/* Zeroed. NULL if the system has none. */
void *scratch_take(size_t count, size_t size);
void scratch_visit(void (*visit)(void *start, size_t size, void *context), void *context);
void scratch_release_all(void);

/* A set of address ranges. The visitor that lists them runs twice: first to count them. */
struct sorted_ranges {
    struct address_range *list;
    size_t count;
    size_t capacity;
};

typedef void range_visitor(void *start, size_t size, void *context);

typedef void range_lister(const void *source, range_visitor *visit, void *context);

/* Fills `ranges`, sorted by start, with what `list_all` visits. */
bool ranges_collect(struct sorted_ranges *ranges, range_lister *list_all, const void *source);
void ranges_join_overlapping(struct sorted_ranges *ranges);

/* The number of ranges that start at or before `address`. */
static inline size_t ranges_rank(const struct sorted_ranges *ranges, uintptr_t address)
{
    size_t low = 0;
    for (size_t rest = ranges->count; rest > 0;) {
        size_t half = rest / 2;
        bool before = ranges->list[low + half].start <= address;
        low += before ? half + 1 : 0;
        rest = before ? rest - half - 1 : half;
    }
    return low;
}

#endif
