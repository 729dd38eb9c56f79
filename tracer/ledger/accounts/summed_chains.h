/* Memory can lie in so many call chains that none is worth a timeline, as under an interpreter.
 * Such chains are added up in a summed chain: their innermost few locations, under one that means
 * "any callers". A summed chain that is too small goes into a shorter one in turn.
 *
 * A summed chain has an account, but only for its timeline: no set of changed chains holds it. */
#ifndef BFM_LEDGER_SUMMED_CHAINS_H
#define BFM_LEDGER_SUMMED_CHAINS_H

#include "tracer/ledger/accounts/accounts.h"

#define LOCATION_ANY        UINT32_MAX
#define SUMMED_CHAIN_LEVELS 3

struct summed_chains {
    struct patricia *chains;
    struct map ids; /* by a hash of the locations; most chains find theirs here */
    uint32_t counts[SUMMED_CHAIN_LEVELS];
};

/* The summed chain that a chain is counted in, which then has an account; or CHAIN_TOTAL. */
uint32_t summed_chain_of(struct summed_chains *summed_chains, struct accounts *accounts,
                         uint32_t chain);

/* Adds `change`, modulo 2^64, to the account of the chain's summed chain, if it has one. That opens
 * its extremes, which are closed after those of all that it sums. */
void summed_chains_change(struct summed_chains *summed_chains, struct accounts *accounts,
                          uint32_t chain, uint64_t change);

#endif
