/* The locations of an existing trace, and how well each is named there. */
#ifndef BFM_SYMBOLIZE_NAMES_H
#define BFM_SYMBOLIZE_NAMES_H

#include "tracer/format/reader.h"
#include "tracer/symbolize/sources.h"
#include "tracer/symbols/name_tables.h"

enum detail {
    HAS_FUNCTION = 1,
    HAS_LINE = 2,
    HAS_ITS_FILES = 4, /* none was missing when it was named */
    HAS_ALL = 7,
};

struct named_location {
    uint32_t location; /* in the catalog */
    unsigned detail;
    size_t chunk; /* of its latest symbols */
};

/* The arrays are by the file's ids, less one, and hold the catalog's. */
struct names {
    struct catalog catalog;
    VECTOR(uint32_t) strings;
    VECTOR(uint32_t) modules;
    VECTOR(struct named_location) locations;
    size_t text_bytes;
    bool is_too_large;
};

/* A table_visitor. */
void names_read(const struct table_view *table, void *names);

/* Looks for symbols, adds a row to `output` for each location that gains by them, and returns the
 * number of those. */
size_t names_improve(struct names *names, struct sources *sources, struct output *output);

/* The number of a module's locations that lack a detail. */
size_t names_lacking(const struct names *names, uint32_t module, enum detail detail);

/* A file that one of the module's locations still needs, or NULL. */
const char *names_missing_file(const struct names *names, uint32_t module);

void names_free(struct names *names);

#endif
