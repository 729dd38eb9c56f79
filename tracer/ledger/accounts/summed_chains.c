#include "tracer/ledger/accounts/summed_chains.h"

#define LONGEST 8

/* The longer ones reach through a container's wrappers to its user. The limits keep chains that
 * have nothing in common from tripling the dictionary. */
static const struct {
    uint32_t locations, limit;
} levels[SUMMED_CHAIN_LEVELS] = {{LONGEST, 16384}, {5, 8192}, {3, 4096}};

static void copy_innermost(const struct patricia *chains, uint32_t chain, uint32_t *out,
                           uint32_t count)
{
    struct patricia_parts parts = patricia_parts(chains, chain);
    for (uint32_t depth = parts.length; count > 0; depth--) {
        if (depth <= parts.shared)
            parts = patricia_parts(chains, parts.base);
        out[--count] = parts.words[depth - 1 - parts.shared];
    }
}

static uint32_t find_or_add(struct summed_chains *summed_chains, size_t level, const uint32_t *key,
                            uint32_t length)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < length; i++)
        hash = hash_step(hash, key[i]);
    const struct map_entry *known = map_find(&summed_chains->ids, hash | 1);
    if (known)
        return (uint32_t)known->value;
    if (summed_chains->counts[level] == levels[level].limit ||
        patricia_key_count(summed_chains->chains) >= MAX_CHAINS)
        return CHAIN_TOTAL;
    uint32_t id = patricia_insert(summed_chains->chains, key, length);
    if (id == PATRICIA_NONE)
        out_of_memory();
    summed_chains->counts[level]++;
    *map_at(&summed_chains->ids, hash | 1) = id;
    return id;
}

/* CHAIN_TOTAL if there is none. A summed chain is shorter than the chains in it. */
static uint32_t choose(struct summed_chains *summed_chains, uint32_t chain)
{
    uint32_t key[LONGEST + 1], *end = key + COUNT_OF(key), id = CHAIN_TOTAL;
    uint32_t depth = patricia_parts(summed_chains->chains, chain).length;
    copy_innermost(summed_chains->chains, chain, end - MIN_OF(depth, LONGEST),
                   MIN_OF(depth, LONGEST));
    for (size_t level = 0; level < SUMMED_CHAIN_LEVELS && id == CHAIN_TOTAL; level++) {
        uint32_t length = levels[level].locations + 1;
        if (length >= depth)
            continue;
        *(end - length) = LOCATION_ANY;
        id = find_or_add(summed_chains, level, end - length, length);
    }
    return id;
}

uint32_t summed_chain_of(struct summed_chains *summed_chains, struct accounts *accounts,
                         uint32_t chain)
{
    struct account *account = sparse_at(&accounts->by_chain, chain);
    if (account->has_chosen)
        return account->summed_in;
    uint32_t id = account->summed_in = choose(summed_chains, chain);
    account->has_chosen = true;
    if (id != CHAIN_TOTAL) {
        sparse_at(&accounts->by_chain, id)->is_summed = true;
        bitset_add(&accounts->summed_chains, id);
    }
    return id;
}

void summed_chains_change(struct summed_chains *summed_chains, struct accounts *accounts,
                          uint32_t chain, uint64_t change)
{
    uint32_t id = summed_chain_of(summed_chains, accounts, chain);
    if (id == CHAIN_TOTAL)
        return;
    struct account *summed_chain = &accounts->by_chain.items[id];
    if (!summed_chain->extremes)
        accounts_open_extremes(accounts, id);
    summed_chain->held.bytes += change;
}
