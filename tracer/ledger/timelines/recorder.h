/* The lossy recorder. It cuts time into buckets, and at the end of each adds a point to the history
 * for every amount that has strayed too far from its last point. docs/accounting.md has the bound.
 */
#ifndef BFM_LEDGER_RECORDER_H
#define BFM_LEDGER_RECORDER_H

#include "tracer/ledger/timelines/history.h"
#include "tracer/ledger/timelines/stand_ins.h"

/* Figures that are read rather than summed. Their `memory` codes begin at MEMORY_FIRST_GAUGE. */
enum gauge_kind {
    GAUGE_RSS,
    GAUGE_RECORDS,
    GAUGE_LARGE,
    GAUGE_FREE,
    GAUGE_RETURNED,
    GAUGE_MAPPED, /* has no timeline of its own; it is here for its value at the heap's peak */
    GAUGE_COUNT,
};

struct gauge {
    uint64_t value, low, high, recorded;
    uint64_t at_peak;
    uint32_t epoch; /* of the heap's book, as for an account */
};

struct recorder {
    struct book books[BOOK_COUNT];
    struct gauge gauges[GAUGE_COUNT];
    struct stand_ins stand_ins;
    struct history history;
    size_t history_limit; /* in bytes */
    uint64_t least_floor;
    uint64_t now;

    bool gauge_changed;
    bool is_open; /* there is a bucket, with changes from `start` to `end` */
    uint64_t start, end;
};

/* `interval` is 0 unless the heap is sampled. */
void recorder_init(struct recorder *recorder, struct patricia *chains, uint64_t interval,
                   size_t history_limit);
void recorder_free(struct recorder *recorder);

/* Forgets the past, and goes on from time 0 with what is held now. */
void recorder_restart(struct recorder *recorder);

/* Times are microseconds. One that lies in the past counts as the present. */
void recorder_advance(struct recorder *recorder, uint64_t now);
void recorder_close_bucket(struct recorder *recorder);

void recorder_set_gauge(struct recorder *recorder, enum gauge_kind kind, uint64_t value);
uint64_t recorder_gauge_at_peak(const struct recorder *recorder, enum gauge_kind kind);

/* The absolute part of the error bound. It never falls. */
uint64_t recorder_floor(const struct recorder *recorder);

/* Coarsens old time, and if need be drops small chains, until the history is at most `bytes`. */
void recorder_shrink(struct recorder *recorder, size_t bytes);
void recorder_drop_below(struct recorder *recorder, uint64_t least);

/* Widens the narrow buckets of the run's beginning to the width of the present ones. */
void recorder_even_out(struct recorder *recorder);

#endif
