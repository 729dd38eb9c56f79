/* Collects rows, and packs them into frames. All zeros is an empty encoder. */
#ifndef BFM_FORMAT_ENCODER_H
#define BFM_FORMAT_ENCODER_H

#include <zstd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/format/format.h"

struct table {
    VECTOR(uint64_t) cells; /* row by row; a text's cell is its offset << 32 | its length */
    size_t rows;
};

struct encoder {
    struct table tables[TABLE_COUNT];
    VECTOR(char) texts;
    bool is_full; /* it is time for a frame */
    int level;    /* of zstd */

    VECTOR(uint8_t) content;
    VECTOR(size_t) breaks; /* offsets in `content` at which its statistics change */
    VECTOR(uint64_t) column;
    VECTOR(uint8_t) frame;
    ZSTD_CCtx *zstd;
};

/* A row has a cell for each column of the table's layout. */
#define ADD_ROW(encoder, kind, ...)                                                                \
    encoder_add_row(encoder, kind, (const uint64_t[]){__VA_ARGS__},                                \
                    sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))
void encoder_add_row(struct encoder *encoder, enum table_kind kind, const uint64_t *cells,
                     size_t count);

/* The cell for a text, which is copied. */
uint64_t encoder_text(struct encoder *encoder, const char *text, size_t length);

/* Empties the tables from `first` to `last` into `frame`. False if they have no rows. */
bool encoder_pack(struct encoder *encoder, enum table_kind first, enum table_kind last);

/* Drops all rows and texts. */
void encoder_clear(struct encoder *encoder);
void encoder_free(struct encoder *encoder);

#endif
