#include "tracer/format/reader.h"

#include <string.h>
#include <zstd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/format/scaled.h"

/* After a read beyond the end, all reads give nothing. */
struct unread {
    const uint8_t *next;
    size_t left;
    bool failed;
};

static const uint8_t *take(struct unread *in, size_t count)
{
    in->failed |= count > in->left;
    if (in->failed)
        return NULL;
    in->next += count;
    in->left -= count;
    return in->next - count;
}

static unsigned take_u8(struct unread *in)
{
    const uint8_t *byte = take(in, 1);
    return byte ? *byte : 0;
}

static uint32_t take_u32(struct unread *in)
{
    const uint8_t *bytes = take(in, 4);
    return bytes ? load_u32(bytes) : 0;
}

static void take_name(struct unread *in, char name[256])
{
    size_t length = take_u8(in);
    const uint8_t *bytes = take(in, length);
    if (bytes)
        memcpy(name, bytes, length);
    name[bytes ? length : 0] = 0;
}

static bool is_sound(const struct column *column, const struct column_layout *layout, size_t rows)
{
    if (layout->encoding != ENCODING_TEXT)
        return column->encoding < ENCODING_TEXT && column->size % rows == 0 &&
               column->size / rows <= 8;
    if (column->encoding != ENCODING_TEXT || column->size < 4 * rows)
        return false;
    uint64_t size = 4 * rows;
    for (size_t i = 0; i < rows; i++)
        size += load_u32(column->data + 4 * i);
    return size == column->size;
}

static void take_column(struct unread *in, struct table_view *table)
{
    char name[256];
    take_name(in, name);
    struct column column = {.is_present = true, .encoding = take_u8(in)};
    column.size = take_u32(in);
    column.data = take(in, column.size);
    if (!column.data || table->kind == TABLE_COUNT || table->rows == 0)
        return;
    const struct column_layout *layouts = table_layouts[table->kind].columns;
    for (size_t i = 0; i < MAX_COLUMNS && layouts[i].name; i++)
        if (strcmp(layouts[i].name, name) == 0) {
            in->failed |= !is_sound(&column, &layouts[i], table->rows);
            table->columns[i] = column;
        }
}

static bool read_tables(struct unread in, size_t chunk, table_visitor *visit, void *context)
{
    while (in.left && !in.failed) {
        char name[256];
        take_name(&in, name);
        struct table_view table = {.chunk = chunk, .rows = take_u32(&in)};
        in.failed |= table.rows > TABLE_MAX_ROWS;
        while (table.kind < TABLE_COUNT && strcmp(table_layouts[table.kind].name, name) != 0)
            table.kind++;
        for (unsigned count = take_u8(&in); count > 0; count--)
            take_column(&in, &table);
        if (!in.failed && table.kind < TABLE_COUNT && table.rows)
            visit(&table, context);
    }
    return !in.failed;
}

static enum trace_condition read_chunk(struct unread *file, size_t chunk, table_visitor *visit,
                                       void *context)
{
    uint32_t stored = take_u32(file);
    uint32_t raw = take_u32(file);
    uint32_t check = take_u32(file);
    if (!file->failed && (check != (stored ^ raw ^ CHUNK_CHECK) || raw > CHUNK_MAX_BYTES))
        return TRACE_DAMAGED;
    const uint8_t *compressed = take(file, stored);
    if (!compressed)
        return TRACE_CUT;
    uint8_t *content = allocate_zeroed(raw, 1);
    bool sound = ZSTD_decompress(content, raw, compressed, stored) == raw &&
                 read_tables((struct unread){content, raw, false}, chunk, visit, context);
    free(content);
    return sound ? TRACE_WHOLE : TRACE_DAMAGED;
}

struct read_result read_trace(const uint8_t *bytes, size_t size, table_visitor *visit,
                              void *context)
{
    if (size < TRACE_HEADER_BYTES || memcmp(bytes, TRACE_MAGIC, TRACE_MAGIC_BYTES) != 0)
        return (struct read_result){.condition = TRACE_FOREIGN};
    if (load_u32(bytes + TRACE_MAGIC_BYTES) != TRACE_VERSION)
        return (struct read_result){.condition = TRACE_NEWER};
    struct unread file = {bytes + TRACE_HEADER_BYTES, size - TRACE_HEADER_BYTES, false};
    struct read_result result = {TRACE_WHOLE, 0, TRACE_HEADER_BYTES};
    while (file.left) {
        result.condition = read_chunk(&file, result.chunks + 1, visit, context);
        if (result.condition != TRACE_WHOLE)
            break;
        result.chunks++;
        result.bytes = size - file.left;
    }
    return result;
}

uint64_t *read_integers(const struct table_view *table, size_t index)
{
    const struct column *column = &table->columns[index];
    uint64_t *values = allocate_zeroed(table->rows, sizeof *values), sum = 0;
    for (size_t row = 0; row < table->rows; row++) {
        uint64_t value = 0;
        for (size_t byte = 0; byte < column->size / table->rows; byte++)
            value |= (uint64_t)column->data[byte * table->rows + row] << 8 * byte;
        if (column->encoding & ENCODING_DELTA)
            value = sum += value >> 1 ^ -(value & 1);
        values[row] = column->encoding & ENCODING_SCALED ? scaled_value(value) : value;
    }
    return values;
}

char **read_texts(const struct table_view *table, size_t index)
{
    const struct column *column = &table->columns[index];
    char **texts = allocate_zeroed(table->rows * (sizeof *texts + 1) + column->size, 1);
    char *out = (char *)(texts + table->rows);
    for (size_t row = 0, offset = 4 * table->rows; row < table->rows; row++) {
        size_t length = column->is_present ? load_u32(column->data + 4 * row) : 0;
        if (length)
            memcpy(out, column->data + offset, length);
        texts[row] = out;
        out += length + 1;
        offset += length;
    }
    return texts;
}
