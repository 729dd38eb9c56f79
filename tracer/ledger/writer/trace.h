/* One trace file as the ledger writes it: the ids that it has given out, and how far it has got.
 * It names a chain only when a row needs it. */
#ifndef BFM_LEDGER_TRACE_H
#define BFM_LEDGER_TRACE_H

#include "tracer/ledger/timelines/history.h"
#include "tracer/symbols/name_tables.h"

/* What the file already has. */
struct written {
    bool has_begun;
    uint64_t time;
    struct history_cursor history;
    uint64_t history_version, marks_version, catalog_version;
    size_t marks, marked, pauses, bad_frees;
    uint64_t scans;
    uint64_t census_time;
    uint64_t superseded_rows; /* of `latest` */
    uint32_t peak_epochs[MEMORY_KINDS];
    struct bitset in_latest[MEMORY_KINDS], in_peak[MEMORY_KINDS];
    struct bitset allocators; /* by location and function */
    struct map figures; /* the last values of the `info` keys that change, and of `peak_layers` */
};

struct trace {
    struct output output;
    struct name_tables names;
    const struct patricia *chains;
    struct numbering nodes; /* by position among PATRICIA's words */
    uint64_t least_written; /* 0 unless the budget keeps smaller chains out of the file */
    struct written written;
};

/* The file's id of a chain. */
uint32_t trace_chain(struct trace *trace, uint32_t chain);
bool trace_has_chain(const struct trace *trace, uint32_t chain);

static inline void trace_end_chunk(struct trace *trace)
{
    name_tables_end_chunk(&trace->names, &trace->output);
}

static inline void trace_end_chunk_if_full(struct trace *trace)
{
    if (trace->output.encoder.is_full)
        trace_end_chunk(trace);
}

/* Closes the file too. */
void trace_free(struct trace *trace);

#endif
