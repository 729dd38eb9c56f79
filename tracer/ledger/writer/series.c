/* The `series` table. */
#include "tracer/format/scaled.h"
#include "tracer/ledger/writer/rows.h"

#define BATCH_BITS   14
#define BATCH_POINTS ((size_t)1 << BATCH_BITS)

/* Significant bits: what an estimate or a reading is worth. */
#define AMOUNT_BITS 8

/* Rounds down, so that no range reaches beyond the truth, nor a time step into the one before. */
static uint64_t keep_bits(uint64_t value, unsigned bits)
{
    unsigned length = 64 - (unsigned)__builtin_clzll(value | 1);
    return length <= bits ? value : value >> (length - bits) << (length - bits);
}

static void add_point(const struct contents *contents, struct trace *trace, struct point point)
{
    bool is_rough = point.memory >= MEMORY_FIRST_READING ||
                    contents->timelines->accounts[point.memory].interval;
    if (is_rough) {
        point.bytes = keep_bits(point.bytes, AMOUNT_BITS);
        point.low = keep_bits(point.low, AMOUNT_BITS);
        point.high = keep_bits(point.high, AMOUNT_BITS);
    }
    uint64_t below = point.bytes - point.low, above = point.high - point.bytes;
    if (is_rough) {
        below = keep_bits(below, AMOUNT_BITS);
        above = keep_bits(above, AMOUNT_BITS);
    }
    ADD_ROW(&trace->output.encoder, TABLE_SERIES, .memory = point.memory,
            .chain = trace_chain(trace, point.chain), .time = point.end,
            .span = point.end - point.start, .bytes = point.bytes, .below = below, .above = above);
}

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* A timeline's points are put side by side, as their differences are small. */
void write_series(const struct contents *contents, struct trace *trace, size_t until)
{
    struct history_cursor *cursor = &trace->written.history;
    VECTOR(struct point) points = {0};
    VECTOR(uint64_t) order = {0};
    while (cursor->offset < until) {
        points.count = order.count = 0;
        while (points.count < BATCH_POINTS && cursor->offset < until) {
            struct point *point = vector_add(&points);
            history_next(&contents->timelines->history, cursor, point);
            uint64_t key = (uint64_t)point->memory << CHAIN_BITS | point->chain;
            *vector_add(&order) = key << BATCH_BITS | (points.count - 1);
        }
        qsort(order.items, order.count, sizeof *order.items, by_value);
        for (size_t i = 0; i < order.count; i++) {
            add_point(contents, trace, points.items[order.items[i] % BATCH_POINTS]);
            trace_end_chunk_if_full(trace);
        }
    }
    vector_free(&points);
    vector_free(&order);
}
