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

uint32_t chains_insert(struct chains *chains, const struct stack *stack)
{
    static const uint32_t unknown = WIRE_LOCATION_CUT;
    uint32_t chain = stack->depth ? patricia_insert(chains->tree, stack->locations, stack->depth)
                                  : patricia_insert(chains->tree, &unknown, 1);
    if (chain >> CHAIN_BITS)
        out_of_memory();
    return chain;
}
