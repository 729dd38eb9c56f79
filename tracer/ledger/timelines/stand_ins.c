#include "tracer/ledger/timelines/stand_ins.h"

#define LONGEST 8

/* The longer ones reach through a container's wrappers to its user. The limits keep chains that
 * have nothing in common from tripling the dictionary. */
static const struct {
    uint32_t locations, limit;
} levels[STAND_IN_LEVELS] = {{LONGEST, 16384}, {5, 8192}, {3, 4096}};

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

static uint32_t find_or_add(struct stand_ins *stand_ins, size_t level, const uint32_t *key,
                            uint32_t length)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < length; i++)
        hash = hash_step(hash, key[i]);
    const struct map_entry *known = map_find(&stand_ins->ids, hash | 1);
    if (known)
        return (uint32_t)known->value;
    if (stand_ins->counts[level] == levels[level].limit ||
        patricia_key_count(stand_ins->chains) >= MAX_CHAINS)
        return CHAIN_TOTAL;
    uint32_t id = patricia_insert(stand_ins->chains, key, length);
    if (id == PATRICIA_NONE)
        out_of_memory();
    stand_ins->counts[level]++;
    *map_at(&stand_ins->ids, hash | 1) = id;
    return id;
}

/* CHAIN_TOTAL if there is none. A stand-in is shorter than what it stands for. */
static uint32_t choose(struct stand_ins *stand_ins, uint32_t chain)
{
    uint32_t key[LONGEST + 1], *end = key + COUNT_OF(key), id = CHAIN_TOTAL;
    uint32_t depth = patricia_parts(stand_ins->chains, chain).length;
    copy_innermost(stand_ins->chains, chain, end - MIN_OF(depth, LONGEST), MIN_OF(depth, LONGEST));
    for (size_t level = 0; level < STAND_IN_LEVELS && id == CHAIN_TOTAL; level++) {
        uint32_t length = levels[level].locations + 1;
        if (length >= depth)
            continue;
        *(end - length) = LOCATION_ANY;
        id = find_or_add(stand_ins, level, end - length, length);
    }
    return id;
}

void stand_ins_post(struct stand_ins *stand_ins, struct book *book, uint32_t chain, uint64_t change)
{
    struct account *account = &book->accounts.items[chain];
    if (!account->has_chosen) {
        account->stand_in = choose(stand_ins, chain);
        account->has_chosen = true;
    }
    uint32_t id = account->stand_in;
    if (id == CHAIN_TOTAL)
        return;
    struct account *stand_in = sparse_at(&book->accounts, id);
    stand_in->is_stand_in = true;
    bitset_add(&book->stand_ins, id);
    if (!stand_in->swing)
        book_open_swing(book, id);
    stand_in->held.bytes += change;
}
