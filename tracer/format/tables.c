#include "tracer/format/tables.h"

/* clang-format off */
#define PLAIN(name) {#name, 0},
#define DELTA(name) {#name, ENCODING_DELTA},
#define TEXT(name)  {#name, ENCODING_TEXT},
#define LAYOUT(kind, name, columns) [kind] = {#name, {columns}},
/* clang-format on */

const struct table_layout table_layouts[TABLE_COUNT] = {TRACE_TABLES(LAYOUT, PLAIN, DELTA, TEXT)};
