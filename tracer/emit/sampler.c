#include "tracer/emit/sampler.h"

#define FRACTION_BITS 28
#define ONE           (UINT64_C(1) << FRACTION_BITS)
#define LN_2          UINT64_C(186065279) /* in units of 1 / ONE */

/* SplitMix64. */
static uint64_t next_random(struct sampler *sampler)
{
    uint64_t bits = sampler->random += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static uint64_t times(uint64_t a, uint64_t b)
{
    return a * b >> FRACTION_BITS;
}

/* -ln(u) for the uniform u = bits / 2^64. With u = m / 2^k and m in [1, 2), that is k ln 2 - ln m,
 * and ln m = 2 (z + z^3/3 + z^5/5 + ...) for z = (m - 1) / (m + 1). The error is below 2e-5. */
static uint64_t negative_log(uint64_t bits)
{
    bits |= 1;
    unsigned zeros = (unsigned)__builtin_clzll(bits);
    uint64_t m = bits << zeros >> (63 - FRACTION_BITS);
    uint64_t z = ((m - ONE) << FRACTION_BITS) / (m + ONE);
    uint64_t z2 = times(z, z);
    uint64_t series = ONE + times(z2, ONE / 3 + times(z2, ONE / 5 + times(z2, ONE / 7)));
    return (zeros + 1) * LN_2 - 2 * times(z, series);
}

static uint64_t draw_gap(struct sampler *sampler, uint64_t interval)
{
    return times(negative_log(next_random(sampler)), interval) + 1;
}

static void set_gap(struct sampler *sampler, uint64_t gap, uint64_t interval, size_t *countdown)
{
    *countdown = (size_t)(gap < interval ? gap : interval);
    sampler->reserve = gap - *countdown;
}

void sampler_start(struct sampler *sampler, uint64_t seed, uint64_t interval, size_t *countdown)
{
    sampler->random = seed;
    sampler->random = next_random(sampler);
    set_gap(sampler, draw_gap(sampler, interval), interval, countdown);
}

bool sampler_pick(struct sampler *sampler, size_t size, uint64_t interval, size_t *countdown)
{
    if (size >= interval)
        return true;
    uint64_t gap = *countdown + sampler->reserve;
    bool picked = size >= gap;
    set_gap(sampler, picked ? draw_gap(sampler, interval) : gap - size, interval, countdown);
    return picked;
}
