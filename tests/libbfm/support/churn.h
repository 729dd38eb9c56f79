/* Random use of the whole malloc family, which verifies the contents of every block. */
#ifndef BFM_TESTS_CHURN_H
#define BFM_TESTS_CHURN_H

#include "tests/libbfm/support/harness.h"

/* Threads that share one pass blocks to each other through its slots. */
struct churn {
    size_t largest; /* log2 of the largest size */
    bool may_fail;
    _Atomic size_t failures;
    _Atomic(unsigned char *) slots[512];
};

void churn_run(struct churn *churn, uint64_t seed, size_t steps);
void churn_free_all(struct churn *churn);

#endif
