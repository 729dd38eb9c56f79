/* An edition is one file's view of the ledger: the ids that it has given out, and how far it has
 * got. It names a chain, a location or a string only when a row needs it. */
#ifndef BFM_LEDGER_EDITION_H
#define BFM_LEDGER_EDITION_H

#include "tracer/format/encoder.h"
#include "tracer/format/file.h"
#include "tracer/ledger/timelines/history.h"
#include "tracer/symbols/catalog.h"

/* The file's ids by the ledger's; 0 where there is none yet. */
struct numbering {
    SPARSE(uint32_t) ids;
    uint32_t count;
};

struct progress {
    bool has_begun;
    uint64_t time;
    struct history_cursor history;
    uint64_t history_version, marks_version;
    size_t marks, marked, pauses, bad_frees;
    uint64_t scans;
    uint64_t superseded_rows; /* of `latest` */
    uint32_t peak_epochs[BOOK_COUNT];
    struct bitset in_latest[BOOK_COUNT], in_peak[BOOK_COUNT];
    struct map figures; /* the last values of the `info` keys that change, and of `peak_layers` */
};

struct edition {
    struct trace_file file;
    uint64_t budget;
    uint64_t size; /* beyond the budget, frames are only counted */
    int error;     /* of the first write that failed; nothing is written after it */
    uint64_t table_bytes[TABLE_COUNT]; /* about what each table takes in the file */

    struct encoder encoder;
    struct catalog *catalog;
    const struct patricia *chains;
    struct numbering nodes; /* by position among PATRICIA's words */
    struct numbering locations, modules, strings;
    VECTOR(uint32_t) new_locations;

    struct progress progress;
};

void edition_write_header(struct edition *edition);

/* The file's id of a chain. */
uint32_t edition_chain(struct edition *edition, uint32_t chain);
bool edition_has_chain(const struct edition *edition, uint32_t chain);

/* Adds the `symbols` rows of a location that is resolved, under its id in the file. */
void edition_add_symbols(struct edition *edition, uint32_t location, uint32_t id);

/* Writes all rows so far: a frame with the names that they need, and then their own. */
void edition_end_frame(struct edition *edition);

static inline void edition_end_frame_if_full(struct edition *edition)
{
    if (edition->encoder.is_full)
        edition_end_frame(edition);
}

/* Closes the file too. */
void edition_free(struct edition *edition);

#endif
