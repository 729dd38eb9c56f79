/* Memory for the length of one scan, straight from the system. */
#ifndef BFM_SCAN_SCRATCH_H
#define BFM_SCAN_SCRATCH_H

#include "tracer/emit/unwind/cursor.h"

/* Zeroed. NULL if the system has none. */
void *scratch_take(size_t count, size_t size);
void scratch_visit(void (*visit)(void *start, size_t size, void *context), void *context);
void scratch_release_all(void);

/* A set of address ranges. The visitor that lists them runs twice: first to count them. */
struct spans {
    struct span *list;
    size_t count;
    size_t capacity;
};

typedef void span_visitor(void *start, size_t size, void *context);

/* Fills `spans`, sorted by start, with what `list_all` visits. */
bool spans_collect(struct spans *spans, void (*list_all)(span_visitor *visit, void *context));

/* The number of spans that start at or before `address`. */
static inline size_t spans_rank(const struct spans *spans, uintptr_t address)
{
    size_t low = 0;
    for (size_t rest = spans->count; rest > 0;) {
        size_t half = rest / 2;
        bool before = spans->list[low + half].start <= address;
        low += before ? half + 1 : 0;
        rest = before ? rest - half - 1 : half;
    }
    return low;
}

#endif
