/* All that the writer sees of the ledger. It thins the timelines and the marks out when the trace
 * would outgrow its budget, and has the catalog look up names. The rest it only reads. */
#ifndef BFM_LEDGER_CONTENTS_H
#define BFM_LEDGER_CONTENTS_H

#include "tracer/ledger/accounts/bad_frees.h"
#include "tracer/ledger/accounts/scan.h"
#include "tracer/ledger/timelines/marks.h"
#include "tracer/ledger/timelines/timelines.h"
#include "tracer/ledger/writer/identity.h"
#include "tracer/symbols/catalog.h"

struct contents {
    const struct trace_identity *identity;
    struct catalog *catalog;
    const struct patricia *chains;
    struct timelines *timelines;
    struct marks *marks;
    const struct scans *scans;
    const struct bad_frees *bad_frees;
    uint64_t rss_peak_bytes;
    const struct ending *ending; /* NULL while the image runs */
};

#endif
