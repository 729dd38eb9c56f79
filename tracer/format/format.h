/* The constants and tables of docs/trace-format.md. */
#ifndef BFM_FORMAT_FORMAT_H
#define BFM_FORMAT_FORMAT_H

#include <stdbool.h>
#include <stdint.h>

#define TRACE_MAGIC        "\211BFM\r\n\032\n"
#define TRACE_MAGIC_BYTES  8
#define TRACE_VERSION      1
#define TRACE_HEADER_BYTES 12
#define FRAME_HEADER_BYTES 12
#define FRAME_CHECK        UINT32_C(0x464d4642)
#define FRAME_MAX_BYTES    (UINT32_C(64) << 20)
#define TABLE_MAX_ROWS     (UINT32_C(1) << 20)
#define MAX_COLUMNS        12

enum encoding {
    ENCODING_DELTA = 1,
    ENCODING_SCALED = 2,
    ENCODING_TEXT = 16,
};

enum table_kind {
    /* Names are written in frames of their own. */
    TABLE_STRINGS,
    TABLE_MODULES,
    TABLE_LOCATIONS,
    TABLE_SYMBOLS,

    TABLE_INFO,
    TABLE_CLOCK,
    TABLE_NODES,
    TABLE_SERIES,
    TABLE_LATEST,
    TABLE_PEAK,
    TABLE_PEAK_LAYERS,
    TABLE_MARKS,
    TABLE_MARKED,
    TABLE_PAUSES,
    TABLE_BAD_FREES,
    TABLE_SCANS,
    TABLE_LOST,
    TABLE_HANGING,
    TABLE_COUNT,
};

struct column_layout {
    const char *name;
    enum encoding encoding; /* the writer adds ENCODING_SCALED wherever that loses nothing */
};

struct table_layout {
    const char *name;
    struct column_layout columns[MAX_COLUMNS]; /* up to the first without a name */
};

extern const struct table_layout table_layouts[TABLE_COUNT];

static inline void store_u32(uint8_t *bytes, uint32_t number)
{
    for (int i = 0; i < 4; i++)
        bytes[i] = (uint8_t)(number >> 8 * i);
}

static inline uint32_t load_u32(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

#endif
