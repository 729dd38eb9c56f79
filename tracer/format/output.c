#include "tracer/format/output.h"

#include <errno.h>

/* A thorough compression is too slow for large chunks, and too slow to set up for tiny ones. */
#define TINY_CHUNK_CELLS  1000
#define SMALL_CHUNK_CELLS 40000
#define THOROUGH_LEVEL    7
#define QUICK_LEVEL       1

static void put(struct output *output, const void *bytes, size_t count)
{
    output->size += count;
    if (!output->error && output->size <= output->budget &&
        !trace_file_append(&output->file, bytes, count))
        output->error = errno;
}

void output_write_header(struct output *output)
{
    uint8_t header[TRACE_HEADER_BYTES] = TRACE_MAGIC;
    store_u32(header + TRACE_MAGIC_BYTES, TRACE_VERSION);
    put(output, header, sizeof header);
}

void output_write_chunk(struct output *output, enum table_kind first, enum table_kind last)
{
    struct encoder *encoder = &output->encoder;
    size_t cells[TABLE_COUNT], all_cells = 0;
    for (enum table_kind kind = first; kind <= last; kind++)
        all_cells += cells[kind] = encoder->tables[kind].cells.count;
    if (!all_cells)
        return;
    encoder->level = all_cells > TINY_CHUNK_CELLS && all_cells <= SMALL_CHUNK_CELLS ? THOROUGH_LEVEL
                                                                                    : QUICK_LEVEL;
    encoder_pack(encoder, first, last);
    put(output, encoder->chunk.items, encoder->chunk.count);
    for (enum table_kind kind = first; kind <= last; kind++)
        output->table_bytes[kind] += (uint64_t)encoder->chunk.count * cells[kind] / all_cells;
}

void output_free(struct output *output)
{
    trace_file_close(&output->file);
    encoder_free(&output->encoder);
    *output = (struct output){0};
}
