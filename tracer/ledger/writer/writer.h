/* Keeps the trace up to date, and within its budget. */
#ifndef BFM_LEDGER_WRITER_H
#define BFM_LEDGER_WRITER_H

#include "tracer/ledger/state.h"

/* Appends what is new, or writes the file anew. Returns 0 or an errno. */
int writer_update(struct ledger *ledger);

#endif
