#ifndef BFM_TESTS_RANDOM_H
#define BFM_TESTS_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* A number below `limit`, which is at most 2^32, from a linear congruential generator. */
static inline size_t random_below(uint64_t *state, size_t limit)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)((*state >> 32) * limit >> 32);
}

static inline size_t random_between(uint64_t *state, size_t least, size_t most)
{
    return least + random_below(state, most - least + 1);
}

static inline void shuffle(uint64_t *state, void **items, size_t count)
{
    for (; count > 1; count--) {
        size_t other = random_below(state, count);
        void *item = items[other];
        items[other] = items[count - 1];
        items[count - 1] = item;
    }
}

#endif
