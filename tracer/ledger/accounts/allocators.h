/* Which allocating functions each call site has called. Chains begin at the call site, but other
 * tools' suppressions name the function. */
#ifndef BFM_LEDGER_ALLOCATORS_H
#define BFM_LEDGER_ALLOCATORS_H

#include "tracer/ledger/accounts/chains.h"

struct allocators {
    SPARSE(uint8_t) by_location; /* a bit for each value of wire_block's `allocator` */
};

static inline void allocators_note(struct allocators *allocators,
                                   const struct previous_chain *chain, unsigned allocator)
{
    if (chain->depth > 0)
        *sparse_at(&allocators->by_location, chain->locations[chain->depth - 1]) |=
            (uint8_t)(1u << allocator);
}

#endif
