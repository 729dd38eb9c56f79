/* The reachability scan that is arriving, and the latest that was completed. */
#ifndef BFM_LEDGER_SCAN_H
#define BFM_LEDGER_SCAN_H

#include "tracer/ledger/accounts/losses.h"
#include "tracer/ledger/accounts/reach.h"

struct scan_result {
    uint64_t time;
    bool at_exit, is_unasked;
    uint32_t threads_unknown;
    struct losses losses;
    struct reach reach;
};

struct scans {
    uint64_t completed;
    struct scan_result latest;
    bool is_running;
    uint64_t occasion; /* of the running one: an enum wire_occasion */
    struct shapes shapes;
    struct links links;
};

void scans_begin(struct scans *scans, uint64_t occasion);
void scans_add_lost(struct scans *scans, const struct accounts *heap, const struct blocks *blocks,
                    const struct wire_lost *lost);

/* Says whether a scan has been completed. */
bool scans_end(struct scans *scans, const struct accounts *heap, const struct wire_scan_end *end,
               uint64_t now);

/* Leaves it as if there had been no scan. */
void scans_free(struct scans *scans);

#endif
