/* Keeps the trace up to date, and within its budget. All zeros is a writer without a file. */
#ifndef BFM_LEDGER_WRITER_H
#define BFM_LEDGER_WRITER_H

#include "tracer/ledger/writer/contents.h"
#include "tracer/ledger/writer/trace.h"

struct trace_writer {
    struct trace trace;
    struct trace draft; /* of its successor */
};

/* Appends what is new, or writes the file anew. Returns 0 or an errno. */
int writer_update(struct trace_writer *writer, const struct contents *contents);

/* NULL while there is no trace. */
const char *writer_path(const struct trace_writer *writer);

/* After writer_update was cut short: removes what it had begun. */
void writer_abandon_draft(struct trace_writer *writer);

/* Lets go of the file as it is. */
void writer_free(struct trace_writer *writer);

#endif
