/* A trace file, with the rows that are on their way into it. */
#ifndef BFM_FORMAT_OUTPUT_H
#define BFM_FORMAT_OUTPUT_H

#include "tracer/format/encoder.h"
#include "tracer/format/file.h"

struct output {
    struct trace_file file;
    uint64_t budget;
    uint64_t size; /* beyond the budget, chunks are only counted */
    int error;     /* of the first write that failed; nothing is written after it */
    uint64_t table_bytes[TABLE_COUNT]; /* about what each table takes in the file */
    struct encoder encoder;
};

void output_write_header(struct output *output);

/* Writes the rows of the tables from `first` to `last`, if there are any, as one chunk. */
void output_write_chunk(struct output *output, enum table_kind first, enum table_kind last);

/* Closes the file too. */
void output_free(struct output *output);

#endif
