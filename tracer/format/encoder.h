/* Collects rows, and packs them into chunks. All zeros is an empty encoder. */
#ifndef BFM_FORMAT_ENCODER_H
#define BFM_FORMAT_ENCODER_H

#include <zstd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/format/format.h"
#include "tracer/format/tables.h"

struct table {
    VECTOR(uint64_t) cells; /* row by row */
    size_t rows;
};

struct encoder {
    struct table tables[TABLE_COUNT];
    VECTOR(char) texts;
    bool is_full; /* it is time for a chunk */
    int level;    /* of zstd */

    VECTOR(uint8_t) content;
    VECTOR(size_t) breaks; /* offsets in `content` at which its statistics change */
    VECTOR(uint64_t) column;
    VECTOR(uint8_t) chunk;
    ZSTD_CCtx *zstd;
};

/* ADD_ROW(encoder, TABLE_PAUSES, .time = now, .paused = 1). A column that is left out is 0. */
#define ADD_ROW(encoder, kind, ...)                                                                \
    encoder_add_row(encoder, kind, &(struct kind##_row){__VA_ARGS__}, sizeof(struct kind##_row))
void encoder_add_row(struct encoder *encoder, enum table_kind kind, const void *row, size_t bytes);

/* The cell for a text, which is copied. */
struct text_cell encoder_text(struct encoder *encoder, const char *text, size_t length);

/* Empties the tables from `first` to `last` into `chunk`. False if they have no rows. */
bool encoder_pack(struct encoder *encoder, enum table_kind first, enum table_kind last);

/* Drops all rows and texts. */
void encoder_clear(struct encoder *encoder);
void encoder_free(struct encoder *encoder);

#endif
