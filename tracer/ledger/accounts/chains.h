/* The chain dictionary: numbers the distinct call chains, from 1.
 *
 * PATRICIA holds the chains, outermost location first. Most events repeat a recent chain, and are
 * answered by a cache in front of it, under a 64-bit hash that each slot keeps for every depth of
 * its previous chain. So an event costs time in its fresh frames only. */
#ifndef BFM_LEDGER_CHAINS_H
#define BFM_LEDGER_CHAINS_H

#include "patricia/patricia.h"
#include "tracer/common/containers/map.h"
#include "tracer/common/wire.h"

#define CHAIN_TOTAL     PATRICIA_EMPTY
#define CHAIN_BITS      25
#define MAX_CHAINS      ((UINT32_C(1) << CHAIN_BITS) - 1)
#define CHAIN_MAX_DEPTH (WIRE_MAX_TAGS + WIRE_MAX_DEPTH + 1)

/* A slot's previous chain. `hashes[n]` covers its first n locations. */
struct previous_chain {
    uint32_t depth;
    uint32_t locations[CHAIN_MAX_DEPTH];
    uint64_t hashes[CHAIN_MAX_DEPTH + 1];
};

struct cached_chain {
    uint64_t hash;
    uint32_t chain;
};

struct chains {
    struct patricia *tree;
    struct cached_chain *cache; /* grows with the tree, up to what a core's own cache holds */
    unsigned cache_bits;
};

void chains_init(struct chains *chains);
void chains_free(struct chains *chains);

/* What chains_find does when the cache has no answer. */
uint32_t chains_look_up(struct chains *chains, const struct previous_chain *previous);

static inline struct cached_chain *chains_cache_entry(const struct chains *chains, uint64_t hash)
{
    return &chains->cache[hash >> (64 - chains->cache_bits)];
}

static inline uint32_t chains_find(struct chains *chains, const struct previous_chain *previous)
{
    uint64_t hash = previous->hashes[previous->depth];
    const struct cached_chain *cached = chains_cache_entry(chains, hash);
    if (cached->hash == hash && cached->chain != CHAIN_TOTAL)
        return cached->chain;
    return chains_look_up(chains, previous);
}

#endif
