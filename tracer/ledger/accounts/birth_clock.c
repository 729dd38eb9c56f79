#include "tracer/ledger/accounts/birth_clock.h"

#include "libbfm/assert.h"

/* The present tick after a rewind: above one for each period, and those of a short life. */
#define REWOUND_TICK (MOST_PERIODS + SHORT_LIFE_TICKS)

void birth_clock_restart(struct birth_clock *clock)
{
    *clock = (struct birth_clock){
        .bytes = clock->bytes, .period_us = TICK_MICROSECONDS, .period_end = TICK_MICROSECONDS};
    birth_clock_count(clock, UINT64_MAX);
}

static void double_periods(struct birth_clock *clock)
{
    clock->period_us *= 2;
    clock->period /= 2;
    for (size_t period = 0; period <= clock->period; period++)
        clock->first_ticks[period] = clock->first_ticks[2 * period];
}

/* Returns the number of ticks that this took. */
static uint64_t begin_periods(struct birth_clock *clock, uint64_t now)
{
    while (now / clock->period_us >= MOST_PERIODS)
        double_periods(clock);
    uint64_t begun = 0;
    for (; clock->period < now / clock->period_us; begun++) {
        clock->bytes += TICK_BYTES;
        clock->first_ticks[++clock->period] = birth_clock_tick(clock);
    }
    clock->period_end = (clock->period + 1) * clock->period_us;
    return begun;
}

void birth_clock_advance(struct birth_clock *clock, uint64_t now)
{
    uint64_t ticks = now / TICK_MICROSECONDS - clock->now / TICK_MICROSECONDS;
    if (now >= clock->period_end)
        ticks -= begin_periods(clock, now);
    birth_clock_count(clock, ticks * TICK_BYTES);
    clock->now = now;
}

uint32_t birth_period(const struct birth_clock *clock, uint32_t birth)
{
    ASSERT(birth <= birth_clock_tick(clock) && birth_clock_tick(clock) <= BIRTH_MASK);
    uint32_t period = 0;
    for (uint32_t step = MOST_PERIODS / 2; step; step /= 2)
        if (period + step <= clock->period && clock->first_ticks[period + step] <= birth)
            period += step;
    return period;
}

uint32_t birth_renumbered(const struct birth_clock *clock, uint32_t birth)
{
    return birth_is_recent(clock, birth) ? REWOUND_TICK - (birth_clock_tick(clock) - birth)
                                         : birth_period(clock, birth);
}

void birth_clock_rewind(struct birth_clock *clock)
{
    struct birth_clock before = *clock;
    for (uint32_t period = 1; period <= clock->period; period++)
        clock->first_ticks[period] = birth_renumbered(&before, before.first_ticks[period]);
    clock->bytes = (uint64_t)REWOUND_TICK * TICK_BYTES + clock->bytes % TICK_BYTES;
}
