/* A block has 20 bits for its birth, which must tell both whether it dies young and in which
 * period of the run it was born, however long the run.
 *
 * So a birth is a tick of this clock. It ticks for every 16 KiB that are allocated, no block
 * counting for more than that, and for every 6.25 ms. A block is short-lived if it is freed within
 * 16 ticks, and each period begins with a tick of its own. The clock never wraps: before it runs
 * out, all births are renumbered, and the old ones of each period share one tick from then on. */
#ifndef BFM_LEDGER_BIRTH_CLOCK_H
#define BFM_LEDGER_BIRTH_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#define TICK_BYTES        16384
#define TICK_MICROSECONDS 6250
#define SHORT_LIFE_TICKS  16
#define BIRTH_BITS        20
#define BIRTH_MASK        ((UINT32_C(1) << BIRTH_BITS) - 1)

/* When the run outgrows so many periods, their length doubles. */
#define MOST_PERIODS 32

struct birth_clock {
    uint64_t bytes; /* TICK_BYTES for each tick */
    uint32_t period;
    uint32_t first_ticks[MOST_PERIODS];
    uint64_t period_us, period_end;
    uint64_t now;
};

/* Begins at time 0, with all that was born so far old and in period 0. */
void birth_clock_restart(struct birth_clock *clock);
void birth_clock_advance(struct birth_clock *clock, uint64_t now);
uint32_t birth_period(const struct birth_clock *clock, uint32_t birth);

/* What a birth must be changed to before birth_clock_rewind. */
uint32_t birth_renumbered(const struct birth_clock *clock, uint32_t birth);
void birth_clock_rewind(struct birth_clock *clock);

static inline uint32_t birth_clock_tick(const struct birth_clock *clock)
{
    return (uint32_t)(clock->bytes / TICK_BYTES);
}

/* Ticks beyond a short life would tell nothing more. */
static inline void birth_clock_count(struct birth_clock *clock, uint64_t bytes)
{
    const uint64_t most = (uint64_t)SHORT_LIFE_TICKS * TICK_BYTES;
    clock->bytes += bytes < most ? bytes : most;
}

/* Leaves a margin of a few hundred events. */
static inline bool birth_clock_is_running_out(const struct birth_clock *clock)
{
    return birth_clock_tick(clock) > BIRTH_MASK - 512 * SHORT_LIFE_TICKS;
}

static inline bool birth_is_recent(const struct birth_clock *clock, uint32_t birth)
{
    return birth_clock_tick(clock) - birth < SHORT_LIFE_TICKS;
}

static inline bool birth_is_in_this_period(const struct birth_clock *clock, uint32_t birth)
{
    return birth >= clock->first_ticks[clock->period];
}

#endif
