/* All recorded time steps, packed, from which the trace can be written anew at any time. */
#ifndef BFM_LEDGER_HISTORY_H
#define BFM_LEDGER_HISTORY_H

#include "tracer/ledger/accounts/accounts.h"

/* One time step of one timeline: a row of `series`. */
struct point {
    uint32_t memory, chain;
    uint64_t start, end;
    uint64_t bytes, low, high;
};

struct history {
    SPARSE(uint8_t) log;
    size_t bytes;
    uint64_t last_end;
    uint64_t grid;    /* the width to which old time has been coarsened: a power of two, or 0 */
    uint64_t version; /* changes with everything but an append, and makes cursors invalid */
};

/* All zeros is the beginning. */
struct history_cursor {
    size_t offset;
    uint64_t last_end;
};

/* Points come in order of time, at least from one cell of `grid` to the next. */
void history_append(struct history *history, const struct point *point);
bool history_next(const struct history *history, struct history_cursor *cursor,
                  struct point *point);

/* Merges the points of each timeline that end in one cell of `grid`, a power of two, as far as the
 * cells lie before `until`. The highest and lowest values stay. */
void history_coarsen(struct history *history, uint64_t grid, uint64_t until);

/* Widens each point that ends before `until` to multiples of `unit`, which compress better. No
 * timeline may have two points in one unit. */
void history_round_times(struct history *history, uint64_t unit, uint64_t until);

/* Drops the timelines of the chains that have never reached `least`, and resets their accounts'
 * `recorded`. */
void history_drop_below(struct history *history, struct accounts *accounts, uint64_t least);

/* The end of the point that has about `bytes` of the log after it. */
uint64_t history_time_before_end(const struct history *history, size_t bytes);

void history_free(struct history *history);

static inline uint64_t timeline_key(uint32_t memory, uint32_t chain)
{
    return ((uint64_t)chain << 5 | memory) + 1;
}

#endif
