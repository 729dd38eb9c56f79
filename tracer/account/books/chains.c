#include "tracer/account/books/chains.h"

#include "tracer/account/base/memory.h"

#define CACHE_BYTES (sizeof(struct cached_chain) << CHAIN_CACHE_BITS)

void chains_init(struct chains *chains)
{
    chains->cache = pages_map(CACHE_BYTES);
    chains->tree = patricia_create();
    if (!chains->tree)
        out_of_memory();
}

void chains_free(struct chains *chains)
{
    patricia_destroy(chains->tree);
    pages_unmap(chains->cache, CACHE_BYTES);
}

/* When the ids run out, further chains count as the unknown one, which keeps the last id free. */
uint32_t chains_insert(struct chains *chains, const struct stack *stack)
{
    static const uint32_t unknown = WIRE_LOCATION_CUT;
    bool is_full = patricia_key_count(chains->tree) >= (UINT32_C(1) << CHAIN_BITS) - 1;
    uint32_t chain = is_full ? patricia_find(chains->tree, stack->locations, stack->depth)
                             : patricia_insert(chains->tree, stack->locations, stack->depth);
    if (chain == PATRICIA_EMPTY || (is_full && chain == PATRICIA_NONE))
        chain = patricia_insert(chains->tree, &unknown, 1);
    if (chain == PATRICIA_NONE)
        out_of_memory();
    return chain;
}
