/* Seeded random numbers, the same on every machine. */
#ifndef BFM_TESTS_ACCOUNT_RANDOM_H
#define BFM_TESTS_ACCOUNT_RANDOM_H

#include <stdint.h>

static inline uint64_t random_below(uint64_t *state, uint64_t limit)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return ((*state >> 32) * limit) >> 32; /* `limit` is at most 2^32 */
}

#endif
