/* A perf map: the file in which a runtime lists the code that it has generated, a line for each
 * piece, as "START SIZE NAME" with both numbers in hexadecimal. Node.js appends to it as it runs,
 * and Java writes it anew at its end or on request. Code is freed and its place reused, so a later
 * line overrides an earlier one. */
#ifndef BFM_SYMBOLS_PERF_MAP_H
#define BFM_SYMBOLS_PERF_MAP_H

#include <stdbool.h>

#include "tracer/common/containers/map.h"
#include "tracer/common/containers/memory.h"

#define PERF_MAP_LINE_BYTES 2048 /* a longer name is cut */

/* Names stay in the file, so memory grows with the runtime's code space and not with time. */
struct code_piece {
    uint64_t start, end;
    uint64_t name_offset;
};

struct code_page {
    VECTOR(struct code_piece) pieces; /* which do not overlap */
};

/* All zeros is one that has not been opened. */
struct perf_map {
    bool is_open;
    int fd;
    uint64_t offset;    /* of the first byte that has not been read */
    bool skips_line;    /* that byte is in the rest of a line that was too long */
    uint64_t tail_hash; /* of the bytes before it, which shows a file that was written anew */
    struct map page_numbers;
    VECTOR(struct code_page) pages;
};

/* Does nothing unless the file is this user's, and was written after `start_unix_us`: it lies where
 * anybody can write, and an earlier process with the same pid may have left it. */
void perf_map_open(struct perf_map *map, const char *path, uint64_t start_unix_us);

/* Reads the lines that are new, and says whether there were any. */
bool perf_map_update(struct perf_map *map);

/* NULL if no line covers the address. The pointer is good until the next update. */
const struct code_piece *perf_map_find(const struct perf_map *map, uint64_t address);

void perf_map_read_name(const struct perf_map *map, const struct code_piece *piece,
                        char name[PERF_MAP_LINE_BYTES]);

void perf_map_close(struct perf_map *map);

#endif
