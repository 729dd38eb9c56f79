/* Double and invalid frees. All are counted, and the first ones are kept. */
#ifndef BFM_LEDGER_BAD_FREES_H
#define BFM_LEDGER_BAD_FREES_H

#include "tracer/ledger/accounts/accounts.h"

#define BAD_FREES_KEPT 100

struct bad_free {
    uint64_t time, address;
    bool is_invalid;
    uint32_t chain;
    struct block block; /* all zeros if it is not known */
};

struct bad_frees {
    VECTOR(struct bad_free) first;
    uint64_t count;
};

#endif
