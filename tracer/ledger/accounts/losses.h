/* What a scan has found lost, by call chain. */
#ifndef BFM_LEDGER_LOSSES_H
#define BFM_LEDGER_LOSSES_H

#include "tracer/ledger/accounts/shapes.h"

struct loss {
    uint32_t chain;
    struct weight lost;
    struct amount roots;   /* the part of `lost` that hangs from nothing */
    struct amount hanging; /* from those roots, of whatever chain */
};

/* The lost blocks of one chain that hang from the roots of one chain. */
struct hanging {
    uint32_t root_chain, chain;
    struct amount amount;
};

struct losses {
    uint64_t found_bytes, found_blocks;
    VECTOR(struct loss) chains; /* the total comes first */
    VECTOR(struct hanging) hanging;
    struct map places; /* from a chain, or a pair of them; only while they are summed */
};

/* `are_sampled`: a root without a chain was merely not picked. `in_doubt` roots may be reachable
 * after all, so a loss counts only if its shape or its roots' chain has more roots than that. */
void losses_sum(struct losses *losses, const struct shapes *shapes, bool are_sampled,
                uint64_t in_doubt);

void losses_free(struct losses *losses);

#endif
