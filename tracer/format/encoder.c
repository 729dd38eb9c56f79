#include "tracer/format/encoder.h"

#include <string.h>

#include "libbfm/assert.h"
#include "tracer/format/scaled.h"

#define FULL_ROWS       16384
#define FULL_TEXT_BYTES (4 << 20)

/* A byte plane of this many rows repays a zstd block, and so an entropy code, of its own. */
#define ROWS_FOR_A_BLOCK 128

void encoder_add_row(struct encoder *encoder, enum table_kind kind, const void *row, size_t bytes)
{
    struct table *table = &encoder->tables[kind];
    size_t count = bytes / sizeof *table->cells.items;
    ASSERT(table->cells.count == table->rows * count);
    memcpy(vector_extend(&table->cells, count), row, bytes);
    encoder->is_full |= ++table->rows >= FULL_ROWS;
}

struct text_cell encoder_text(struct encoder *encoder, const char *text, size_t length)
{
    struct text_cell cell = {(uint64_t)encoder->texts.count << 32 | length};
    memcpy(vector_extend(&encoder->texts, length), text, length);
    encoder->is_full |= encoder->texts.count >= FULL_TEXT_BYTES;
    return cell;
}

static void put_bytes(struct encoder *encoder, const void *bytes, size_t count)
{
    memcpy(vector_extend(&encoder->content, count), bytes, count);
}

static void put_u8(struct encoder *encoder, size_t number)
{
    *vector_add(&encoder->content) = (uint8_t)number;
}

static void put_u32(struct encoder *encoder, size_t number)
{
    store_u32(vector_extend(&encoder->content, 4), (uint32_t)number);
}

static void put_name(struct encoder *encoder, const char *name)
{
    put_u8(encoder, strlen(name));
    put_bytes(encoder, name, strlen(name));
}

static void allow_break(struct encoder *encoder, size_t rows)
{
    if (rows >= ROWS_FOR_A_BLOCK)
        *vector_add(&encoder->breaks) = encoder->content.count;
}

static void put_texts(struct encoder *encoder, const uint64_t *cells, size_t rows)
{
    size_t bytes = 4 * rows;
    for (size_t i = 0; i < rows; i++)
        bytes += (uint32_t)cells[i];
    put_u8(encoder, ENCODING_TEXT);
    put_u32(encoder, bytes);
    for (size_t i = 0; i < rows; i++)
        put_u32(encoder, (uint32_t)cells[i]);
    allow_break(encoder, rows);
    for (size_t i = 0; i < rows; i++)
        put_bytes(encoder, encoder->texts.items + (cells[i] >> 32), (uint32_t)cells[i]);
    allow_break(encoder, rows);
}

static bool scale_if_lossless(uint64_t *cells, size_t rows)
{
    uint64_t all = 0;
    for (size_t i = 0; i < rows; i++) {
        if (scaled_value(scaled_code(cells[i])) != cells[i])
            return false;
        all |= cells[i];
    }
    if (all < 256 || all >> 63)
        return false;
    for (size_t i = 0; i < rows; i++)
        cells[i] = scaled_code(cells[i]);
    return true;
}

static void take_differences(uint64_t *cells, size_t rows)
{
    uint64_t previous = 0;
    for (size_t i = 0; i < rows; i++) {
        uint64_t step = cells[i] - previous;
        previous = cells[i];
        cells[i] = step << 1 ^ -(step >> 63);
    }
}

static void put_integers(struct encoder *encoder, uint64_t *cells, size_t rows, unsigned encoding)
{
    if (scale_if_lossless(cells, rows))
        encoding |= ENCODING_SCALED;
    if (encoding & ENCODING_DELTA)
        take_differences(cells, rows);
    uint64_t all = 1;
    for (size_t i = 0; i < rows; i++)
        all |= cells[i];
    size_t width = 8 - (size_t)__builtin_clzll(all) / 8;
    put_u8(encoder, encoding);
    put_u32(encoder, width * rows);
    for (size_t byte = 0; byte < width; byte++) {
        uint8_t *plane = vector_extend(&encoder->content, rows);
        for (size_t i = 0; i < rows; i++)
            plane[i] = (uint8_t)(cells[i] >> 8 * byte);
        allow_break(encoder, rows);
    }
}

/* Copies a column out of its table. False if it is all zeros. */
static bool gather(uint64_t *column, const uint64_t *first, size_t rows, size_t stride)
{
    uint64_t all = 0;
    for (size_t i = 0; i < rows; i++)
        all |= column[i] = first[i * stride];
    return all != 0;
}

static void put_table(struct encoder *encoder, const struct table_layout *layout,
                      const struct table *table)
{
    ASSERT(table->rows <= TABLE_MAX_ROWS);
    put_name(encoder, layout->name);
    put_u32(encoder, table->rows);
    size_t column_count_at = encoder->content.count;
    put_u8(encoder, 0);
    vector_reserve(&encoder->column, table->rows);
    uint64_t *cells = encoder->column.items;
    size_t stride = table->cells.count / table->rows;
    for (size_t i = 0; i < stride; i++) {
        if (!gather(cells, table->cells.items + i, table->rows, stride))
            continue;
        encoder->content.items[column_count_at]++;
        put_name(encoder, layout->columns[i].name);
        if (layout->columns[i].encoding == ENCODING_TEXT)
            put_texts(encoder, cells, table->rows);
        else
            put_integers(encoder, cells, table->rows, layout->columns[i].encoding);
    }
}

static void start_compressing(struct encoder *encoder)
{
    if (!encoder->zstd && !(encoder->zstd = ZSTD_createCCtx()))
        out_of_memory();
    ZSTD_CCtx_reset(encoder->zstd, ZSTD_reset_session_only);
    ZSTD_CCtx_setParameter(encoder->zstd, ZSTD_c_compressionLevel, encoder->level);
    ZSTD_CCtx_setParameter(encoder->zstd, ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setPledgedSrcSize(encoder->zstd, encoder->content.count);
}

static void compress(struct encoder *encoder)
{
    size_t raw = encoder->content.count;
    ASSERT(raw <= CHUNK_MAX_BYTES);
    *vector_add(&encoder->breaks) = raw;
    size_t room = CHUNK_HEADER_BYTES + ZSTD_compressBound(raw) + 8 * encoder->breaks.count;
    vector_reserve(&encoder->chunk, room);
    start_compressing(encoder);

    ZSTD_outBuffer out = {encoder->chunk.items, room, CHUNK_HEADER_BYTES};
    ZSTD_inBuffer in = {encoder->content.items, 0, 0};
    for (size_t i = 0; in.size < raw; i++) {
        in.size = encoder->breaks.items[i];
        /* There is room for the worst case, so only zstd's own allocations can fail. */
        if (ZSTD_compressStream2(encoder->zstd, &out, &in,
                                 in.size < raw ? ZSTD_e_flush : ZSTD_e_end) != 0)
            out_of_memory();
    }
    uint32_t stored = (uint32_t)(out.pos - CHUNK_HEADER_BYTES);
    store_u32(encoder->chunk.items, stored);
    store_u32(encoder->chunk.items + 4, (uint32_t)raw);
    store_u32(encoder->chunk.items + 8, stored ^ (uint32_t)raw ^ CHUNK_CHECK);
    encoder->chunk.count = out.pos;
}

bool encoder_pack(struct encoder *encoder, enum table_kind first, enum table_kind last)
{
    encoder->content.count = encoder->breaks.count = 0;
    for (enum table_kind kind = first; kind <= last; kind++) {
        struct table *table = &encoder->tables[kind];
        if (table->rows)
            put_table(encoder, &table_layouts[kind], table);
        table->rows = table->cells.count = 0;
    }
    if (encoder->content.count)
        compress(encoder);
    return encoder->content.count > 0;
}

void encoder_clear(struct encoder *encoder)
{
    for (size_t i = 0; i < TABLE_COUNT; i++)
        encoder->tables[i].rows = encoder->tables[i].cells.count = 0;
    encoder->texts.count = 0;
    encoder->is_full = false;
}

void encoder_free(struct encoder *encoder)
{
    for (size_t i = 0; i < TABLE_COUNT; i++)
        vector_free(&encoder->tables[i].cells);
    vector_free(&encoder->texts);
    vector_free(&encoder->content);
    vector_free(&encoder->breaks);
    vector_free(&encoder->column);
    vector_free(&encoder->chunk);
    ZSTD_freeCCtx(encoder->zstd);
    *encoder = (struct encoder){0};
}
