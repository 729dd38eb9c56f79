/* Turns contents into rows. Each function adds the rows that a file lacks, so the same code
 * appends to a file and writes a new one. The time step must be closed. */
#ifndef BFM_LEDGER_ROWS_H
#define BFM_LEDGER_ROWS_H

#include "tracer/ledger/writer/contents.h"
#include "tracer/ledger/writer/trace.h"

/* facts.c */
void write_identity(const struct contents *contents, struct trace *trace);
void write_figures(const struct contents *contents, struct trace *trace);
void update_number(struct trace *trace, const char *key, uint64_t value);
void write_ending(const struct contents *contents, struct trace *trace);

/* series.c: the points up to this offset in the history */
void write_series(const struct contents *contents, struct trace *trace, size_t until);

/* allocators.c: only suppressions need them, so they come with a scan and at the end */
void write_allocators(const struct contents *contents, struct trace *trace);

/* ages.c */
void write_ages(const struct contents *contents, struct trace *trace);

/* amounts.c */
void write_peaks(const struct contents *contents, struct trace *trace);
void write_latest(const struct contents *contents, struct trace *trace);
void write_marks(const struct contents *contents, struct trace *trace);
void write_findings(const struct contents *contents, struct trace *trace);

/* The `least_written` at which about this share of the chains that are written now would stay. */
uint64_t least_for_share(const struct contents *contents, const struct trace *trace, double share);

#endif
