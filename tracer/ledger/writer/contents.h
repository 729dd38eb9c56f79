/* All that the writer sees of the ledger. It thins the timelines and the marks out when the trace
 * would outgrow its budget, and has the catalog look up names. The rest it only reads. */
#ifndef BFM_LEDGER_CONTENTS_H
#define BFM_LEDGER_CONTENTS_H

#include "tracer/ledger/accounts/ages.h"
#include "tracer/ledger/accounts/allocators.h"
#include "tracer/ledger/accounts/bad_frees.h"
#include "tracer/ledger/accounts/residency.h"
#include "tracer/ledger/accounts/scan.h"
#include "tracer/ledger/timelines/marks.h"
#include "tracer/ledger/timelines/timelines.h"
#include "tracer/ledger/writer/identity.h"
#include "tracer/symbols/catalog.h"

struct census {
    uint64_t time, period_us;
    uint64_t published; /* the time of the last one that a growing trace is to get */
};

struct contents {
    const struct trace_identity *identity;
    struct catalog *catalog;
    const struct patricia *chains;
    struct timelines *timelines;
    struct marks *marks;
    const struct ages *ages; /* of each of the BLOCK_KINDS */
    struct census census;
    const struct residency *residency;
    const struct allocators *allocators;
    const struct scans *scans;
    const struct bad_frees *bad_frees;
    const char *unseen;
    uint64_t rss_peak_bytes;
    struct memory_limits limits;
    const struct ending *ending; /* NULL while the image runs */
};

#endif
