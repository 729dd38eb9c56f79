/* The tables of docs/trace-format.md. A test holds that page and the analyser to this list. */
#ifndef BFM_FORMAT_TABLES_H
#define BFM_FORMAT_TABLES_H

#include <stddef.h>
#include <stdint.h>

#define MAX_COLUMNS 12

/* clang-format off */
#define STATE_COLUMNS(PLAIN, DELTA) \
    PLAIN(memory) DELTA(chain) PLAIN(bytes) PLAIN(blocks) PLAIN(bytes_error) PLAIN(blocks_error)

/* The first four hold names, and are written in chunks of their own. */
#define TRACE_TABLES(TABLE, PLAIN, DELTA, TEXT) \
    TABLE(TABLE_STRINGS, strings, TEXT(text)) \
    TABLE(TABLE_MODULES, modules, PLAIN(path) PLAIN(build_id)) \
    TABLE(TABLE_LOCATIONS, locations, PLAIN(module) PLAIN(address) PLAIN(kind)) \
    TABLE(TABLE_SYMBOLS, symbols, \
          DELTA(location) DELTA(function) PLAIN(file) PLAIN(line) PLAIN(missing_file)) \
    \
    TABLE(TABLE_INFO, info, TEXT(key) TEXT(value)) \
    TABLE(TABLE_CLOCK, clock, PLAIN(time)) \
    TABLE(TABLE_ALLOCATORS, allocators, DELTA(location) PLAIN(function)) \
    TABLE(TABLE_NODES, nodes, PLAIN(up) DELTA(location)) \
    TABLE(TABLE_SERIES, series, \
          PLAIN(memory) DELTA(chain) DELTA(time) PLAIN(span) DELTA(bytes) PLAIN(below) \
          PLAIN(above)) \
    TABLE(TABLE_LATEST, latest, \
          STATE_COLUMNS(PLAIN, DELTA) PLAIN(allocations) PLAIN(allocated) \
          PLAIN(allocations_error) PLAIN(allocated_error) PLAIN(short_lived)) \
    TABLE(TABLE_PEAK, peak, STATE_COLUMNS(PLAIN, DELTA) DELTA(since)) \
    TABLE(TABLE_PEAK_LAYERS, peak_layers, \
          PLAIN(rss) PLAIN(records) PLAIN(large) PLAIN(free) PLAIN(returned) PLAIN(mapped)) \
    TABLE(TABLE_PEAK_PARTS, peak_parts, \
          PLAIN(memory) PLAIN(rss) PLAIN(heap) PLAIN(free) PLAIN(mapped) PLAIN(stacks) \
          PLAIN(code) PLAIN(data) PLAIN(tracer)) \
    TABLE(TABLE_AGES, ages, \
          DELTA(time) PLAIN(memory) DELTA(chain) DELTA(born) DELTA(died) PLAIN(bytes) \
          PLAIN(samples)) \
    TABLE(TABLE_MARKS, marks, DELTA(time) TEXT(name) PLAIN(exact)) \
    TABLE(TABLE_MARKED, marked, STATE_COLUMNS(PLAIN, DELTA) DELTA(mark)) \
    TABLE(TABLE_PAUSES, pauses, DELTA(time) PLAIN(paused)) \
    TABLE(TABLE_BAD_FREES, bad_frees, \
          PLAIN(time) PLAIN(kind) PLAIN(address) PLAIN(chain) PLAIN(allocation_chain) \
          PLAIN(size)) \
    TABLE(TABLE_SCANS, scans, \
          PLAIN(scan) PLAIN(time) PLAIN(at_exit) PLAIN(threads_unknown) PLAIN(found_bytes) \
          PLAIN(found_blocks) PLAIN(unasked)) \
    TABLE(TABLE_LOST, lost, \
          PLAIN(scan) DELTA(chain) PLAIN(bytes) PLAIN(blocks) PLAIN(bytes_error) \
          PLAIN(hanging_bytes) PLAIN(hanging_blocks) PLAIN(root_bytes) PLAIN(root_blocks)) \
    TABLE(TABLE_LOST_REACH, lost_reach, \
          PLAIN(scan) DELTA(parent) DELTA(chain) PLAIN(bytes) PLAIN(blocks)) \
    TABLE(TABLE_HANGING, hanging, \
          PLAIN(scan) DELTA(root_chain) DELTA(chain) PLAIN(bytes) PLAIN(blocks))
/* clang-format on */

#define TABLE_KIND(kind, name, columns) kind,
enum table_kind {
    TRACE_TABLES(TABLE_KIND, , , ) TABLE_COUNT
};

/* Where the encoder has put a text: its offset << 32 | its length. */
struct text_cell {
    uint64_t place;
};

/* Each table has a struct for its rows, whose fields must be given by name. */
#if __has_attribute(designated_init)
#define BY_NAME_ONLY __attribute__((designated_init))
#else
#define BY_NAME_ONLY
#endif
#define NUMBER_FIELD(name) uint64_t name;
#define TEXT_FIELD(name)   struct text_cell name;
/* clang-format off */
#define ROW_STRUCT(kind, name, columns) \
    struct BY_NAME_ONLY kind##_row { columns }; \
    _Static_assert(sizeof(struct kind##_row) <= MAX_COLUMNS * sizeof(uint64_t), #name);
/* clang-format on */
TRACE_TABLES(ROW_STRUCT, NUMBER_FIELD, NUMBER_FIELD, TEXT_FIELD)

/* A column's place in its table's layout. */
#define COLUMN(kind, name) (offsetof(struct kind##_row, name) / sizeof(uint64_t))

enum encoding {
    ENCODING_DELTA = 1,
    ENCODING_SCALED = 2,
    ENCODING_TEXT = 16,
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

#endif
