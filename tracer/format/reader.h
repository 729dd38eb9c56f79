/* Reads a trace table by table. It trusts nothing in the file, and holds one chunk at a time. */
#ifndef BFM_FORMAT_READER_H
#define BFM_FORMAT_READER_H

#include <stddef.h>

#include "tracer/format/format.h"
#include "tracer/format/tables.h"

struct column {
    bool is_present;
    unsigned encoding;
    const uint8_t *data;
    size_t size;
};

/* A table of a known kind. Its columns are in the order of its layout. */
struct table_view {
    enum table_kind kind;
    size_t chunk; /* from 1 */
    size_t rows;
    struct column columns[MAX_COLUMNS];
};

/* Each returns `rows` items, which the caller frees; the texts are in the same block. */
uint64_t *read_integers(const struct table_view *table, size_t column);
char **read_texts(const struct table_view *table, size_t column);

enum trace_condition {
    TRACE_WHOLE,
    TRACE_CUT,
    TRACE_DAMAGED,
    TRACE_FOREIGN,
    TRACE_NEWER,
};

struct read_result {
    enum trace_condition condition;
    size_t chunks; /* that are sound */
    size_t bytes;  /* up to their end */
};

typedef void table_visitor(const struct table_view *table, void *context);

struct read_result read_trace(const uint8_t *bytes, size_t size, table_visitor *visit,
                              void *context);

#endif
