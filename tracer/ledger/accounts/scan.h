/* Sums what a reachability scan has found lost, by call chain. */
#ifndef BFM_LEDGER_SCAN_H
#define BFM_LEDGER_SCAN_H

#include "tracer/ledger/accounts/blocks.h"

struct loss {
    uint32_t chain;
    struct amount lost, hanging;
    double bytes_variance;
};

/* The lost blocks of one chain that hang from the roots of one chain. */
struct hanging {
    uint32_t root_chain, chain;
    struct amount amount;
};

struct scan_result {
    uint64_t time;
    bool at_exit;
    uint32_t threads_unknown;
    uint64_t found_bytes, found_blocks;
    VECTOR(struct loss) losses; /* the total comes first */
    VECTOR(struct hanging) hanging;
};

struct scans {
    uint64_t completed;
    struct scan_result latest;
    struct scan_result running; /* has no losses unless it has begun */
    struct map places; /* from a chain, or a pair of them, to its place in the running scan */
};

void scans_begin(struct scans *scans, bool at_exit);
void scans_add_lost(struct scans *scans, const struct accounts *heap, const struct blocks *blocks,
                    const struct wire_lost *lost);

/* Says whether a scan has been completed. */
bool scans_end(struct scans *scans, const struct wire_scan_end *end, uint64_t now);

/* Leaves it as if there had been no scan. */
void scans_free(struct scans *scans);

#endif
