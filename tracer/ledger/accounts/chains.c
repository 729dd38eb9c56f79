#include "tracer/ledger/accounts/chains.h"

#include "tracer/common/containers/memory.h"

#define FEWEST_CACHE_BITS 8
#define MOST_CACHE_BITS   16

static size_t cache_bytes(unsigned bits)
{
    return sizeof(struct cached_chain) << bits;
}

void chains_init(struct chains *chains)
{
    chains->cache_bits = FEWEST_CACHE_BITS;
    chains->cache = pages_map(cache_bytes(chains->cache_bits));
    chains->tree = patricia_create();
    if (!chains->tree)
        out_of_memory();
}

void chains_free(struct chains *chains)
{
    patricia_destroy(chains->tree);
    pages_unmap(chains->cache, cache_bytes(chains->cache_bits));
}

/* When the ids run out, further chains count as the unknown one, which keeps the last id free. */
static uint32_t insert(struct chains *chains, const struct previous_chain *previous)
{
    static const uint32_t unknown = WIRE_LOCATION_CUT;
    bool is_full = patricia_key_count(chains->tree) >= MAX_CHAINS;
    uint32_t chain = is_full ? patricia_find(chains->tree, previous->locations, previous->depth)
                             : patricia_insert(chains->tree, previous->locations, previous->depth);
    if (chain == PATRICIA_EMPTY || (is_full && chain == PATRICIA_NONE))
        chain = patricia_insert(chains->tree, &unknown, 1);
    if (chain == PATRICIA_NONE)
        out_of_memory();
    return chain;
}

uint32_t chains_look_up(struct chains *chains, const struct previous_chain *previous)
{
    uint32_t chain = insert(chains, previous);
    if (chain >> (chains->cache_bits - 3) && chains->cache_bits < MOST_CACHE_BITS) {
        struct cached_chain *larger = pages_map(cache_bytes(chains->cache_bits + 2));
        pages_unmap(chains->cache, cache_bytes(chains->cache_bits));
        chains->cache = larger;
        chains->cache_bits += 2;
    }
    uint64_t hash = previous->hashes[previous->depth];
    *chains_cache_entry(chains, hash) = (struct cached_chain){hash, chain};
    return chain;
}
