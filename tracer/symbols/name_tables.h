/* Writes a catalog into one trace: the tables `strings`, `modules`, `locations` and `symbols`.
 * The file gets only what its rows need, under ids of its own. */
#ifndef BFM_SYMBOLS_NAME_TABLES_H
#define BFM_SYMBOLS_NAME_TABLES_H

#include "tracer/format/output.h"
#include "tracer/symbols/catalog.h"

/* The file's ids by ours; 0 where there is none yet. */
struct numbering {
    SPARSE(uint32_t) ids;
    uint32_t count;
};

struct name_tables {
    struct catalog *catalog;
    struct numbering locations, modules, strings;
    VECTOR(uint32_t) new_locations;
};

/* The file's id of a location. Its names are looked up when the chunk ends. */
uint32_t name_tables_location(struct name_tables *names, uint32_t location);

/* Adds the `symbols` rows of a location that is resolved, under its id in the file. */
void name_tables_add_symbols(struct name_tables *names, struct encoder *encoder, uint32_t location,
                             uint32_t id);

/* Writes all rows so far: a chunk with the names that they need, and then their own. */
void name_tables_end_chunk(struct name_tables *names, struct output *output);

void name_tables_free(struct name_tables *names);

#endif
