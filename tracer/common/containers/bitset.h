/* A set of small integers. All zeros is an empty one. */
#ifndef BFM_COMMON_BITSET_H
#define BFM_COMMON_BITSET_H

#include <stdbool.h>
#include <string.h>

#include "tracer/common/containers/memory.h"

#define BITSET_END UINT32_MAX

struct bitset {
    VECTOR(uint64_t) words;
};

static inline void bitset_add(struct bitset *set, uint32_t member)
{
    while (set->words.count <= member / 64)
        *vector_add(&set->words) = 0;
    set->words.items[member / 64] |= UINT64_C(1) << (member % 64);
}

static inline bool bitset_has(const struct bitset *set, uint32_t member)
{
    return member / 64 < set->words.count && (set->words.items[member / 64] >> (member % 64)) & 1;
}

static inline void bitset_remove(struct bitset *set, uint32_t member)
{
    if (member / 64 < set->words.count)
        set->words.items[member / 64] &= ~(UINT64_C(1) << (member % 64));
}

/* The smallest member that is at least `from`, or BITSET_END. */
static inline uint32_t bitset_next(const struct bitset *set, uint32_t from)
{
    uint64_t mask = ~UINT64_C(0) << (from % 64);
    for (size_t i = from / 64; i < set->words.count; i++, mask = ~UINT64_C(0))
        if (set->words.items[i] & mask)
            return (uint32_t)(i * 64) + (uint32_t)__builtin_ctzll(set->words.items[i] & mask);
    return BITSET_END;
}

#define BITSET_FOR_EACH(member, set)                                                               \
    for (uint32_t member = bitset_next(set, 0); (member) != BITSET_END;                            \
         (member) = bitset_next(set, (member) + 1))

static inline void bitset_clear(struct bitset *set)
{
    set->words.count = 0;
}

static inline void bitset_free(struct bitset *set)
{
    vector_free(&set->words);
}

#endif
