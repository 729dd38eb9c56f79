/* Memory can be spread over so many call chains that none is worth a timeline, as under an
 * interpreter. Such chains are summed in a stand-in: a chain of their innermost few locations,
 * under one that means "any callers". A stand-in that is too small has a shorter one in turn.
 *
 * Stand-ins have accounts, but only for their timelines: the books' sets never hold them. */
#ifndef BFM_LEDGER_STAND_INS_H
#define BFM_LEDGER_STAND_INS_H

#include "tracer/ledger/accounts/book.h"

#define LOCATION_ANY    UINT32_MAX
#define STAND_IN_LEVELS 3

struct stand_ins {
    struct patricia *chains;
    struct map ids; /* by a hash of the locations; most chains find theirs here */
    uint32_t counts[STAND_IN_LEVELS];
};

/* Adds `change`, modulo 2^64, to the account of the chain's stand-in, if it has one. That opens a
 * swing, which follows those of all that it stands for. */
void stand_ins_post(struct stand_ins *stand_ins, struct book *book, uint32_t chain,
                    uint64_t change);

#endif
