/* Picks samples in page mode. Think of all requested bytes in a row, with marks strewn over them
 * at random, one per interval on average: a block is a sample if it covers a mark. The gaps are
 * exponential, so no pattern of allocation can fall in step with them.
 *
 * It uses integers only, since malloc must not raise the program's floating-point flags. */
#ifndef BFM_EMIT_SAMPLER_H
#define BFM_EMIT_SAMPLER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct sampler {
    uint64_t random;
    uint64_t reserve; /* the part of the gap that is not in the countdown */
};

/* `countdown` is the heap's: the caller subtracts each request below it, and brings any other here.
 * It never exceeds `interval` (at most 2^30), so that every large block comes here. */
void sampler_start(struct sampler *sampler, uint64_t seed, uint64_t interval, size_t *countdown);
bool sampler_pick(struct sampler *sampler, size_t size, uint64_t interval, size_t *countdown);

#endif
