/* What goes into a trace. Each function adds the rows that an edition lacks, so the same code
 * appends to a file and writes a new one. The recorder's time bucket must be closed. */
#ifndef BFM_LEDGER_CONTENTS_H
#define BFM_LEDGER_CONTENTS_H

#include "tracer/ledger/state.h"

/* facts.c */
void write_identity(const struct ledger *ledger, struct edition *edition);
void write_figures(const struct ledger *ledger, struct edition *edition);
void write_ending(const struct ledger *ledger, struct edition *edition);

/* timelines.c: the points up to this offset in the history */
void write_series(const struct ledger *ledger, struct edition *edition, size_t until);

/* amounts.c */
void write_peaks(const struct ledger *ledger, struct edition *edition);
void write_latest(const struct ledger *ledger, struct edition *edition);
void write_marks(const struct ledger *ledger, struct edition *edition);
void write_findings(const struct ledger *ledger, struct edition *edition);

/* The `least_written` at which about this share of the chains that are written now would stay. */
uint64_t least_for_share(const struct ledger *ledger, double share);

#endif
