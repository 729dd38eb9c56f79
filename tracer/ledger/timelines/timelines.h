/* The lossy timelines. Time is cut into steps, and at the end of each the history gains a point for
 * every amount that has strayed too far from its last point. docs/accounting.md has the bound.
 */
#ifndef BFM_LEDGER_TIMELINES_H
#define BFM_LEDGER_TIMELINES_H

#include "tracer/ledger/accounts/parts.h"
#include "tracer/ledger/accounts/summed_chains.h"
#include "tracer/ledger/timelines/history.h"

/* Figures that are read rather than summed. Their `memory` codes begin at MEMORY_FIRST_READING. */
enum reading_kind {
    READING_RSS,
    READING_RECORDS,
    READING_LARGE,
    READING_FREE,
    READING_RETURNED,
    READING_FIRST_PART,
    /* This has no timeline of its own; it is here for its value at the heap's peak. */
    READING_MAPPED = READING_FIRST_PART + PART_COUNT,
    READING_COUNT,
};

struct reading {
    uint64_t value, low, high, recorded;
    uint64_t at_peak;
    uint32_t epoch; /* of the heap's accounts, as for an account */
};

struct timelines {
    struct accounts accounts[MEMORY_KINDS];
    struct reading readings[READING_COUNT];
    struct summed_chains summed_chains;
    struct history history;
    size_t history_limit; /* in bytes */
    uint64_t least_floor;
    uint64_t now;

    bool reading_changed;
    bool is_open; /* there is a time step, with changes from `start` to `end` */
    uint64_t start, end;
};

/* `interval` is 0 unless the heap is sampled. */
void timelines_init(struct timelines *timelines, struct patricia *chains, uint64_t interval,
                    size_t history_limit);
void timelines_free(struct timelines *timelines);

/* Forgets the past, and goes on from time 0 with what is held now. */
void timelines_restart(struct timelines *timelines);

/* Times are microseconds. One that lies in the past counts as the present. */
void timelines_advance(struct timelines *timelines, uint64_t now);
void timelines_close_step(struct timelines *timelines);

void timelines_set_reading(struct timelines *timelines, enum reading_kind kind, uint64_t value);
uint64_t timelines_reading_at_peak(const struct timelines *timelines, enum reading_kind kind);

/* The absolute part of the error bound. It never falls. */
uint64_t timelines_floor(const struct timelines *timelines);

/* Coarsens old time, and if need be drops small chains, until the history is at most `bytes`. */
void timelines_shrink(struct timelines *timelines, size_t bytes);
void timelines_drop_below(struct timelines *timelines, uint64_t least);

/* Widens the narrow time steps of the run's beginning to the width of the present ones. */
void timelines_even_out(struct timelines *timelines);

#endif
