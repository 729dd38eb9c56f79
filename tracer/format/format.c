#include "tracer/format/format.h"

/* clang-format off */
#define PLAIN(name) {#name, 0}
#define DELTA(name) {#name, ENCODING_DELTA}
#define TEXT(name)  {#name, ENCODING_TEXT}
/* clang-format on */

#define BALANCE                                                                                    \
    PLAIN(memory), DELTA(chain), PLAIN(bytes), PLAIN(blocks), PLAIN(bytes_error),                  \
        PLAIN(blocks_error)

const struct table_layout table_layouts[TABLE_COUNT] = {
    [TABLE_STRINGS] = {"strings", {TEXT(text)}},
    [TABLE_MODULES] = {"modules", {PLAIN(path), PLAIN(build_id)}},
    [TABLE_LOCATIONS] = {"locations", {PLAIN(module), PLAIN(address)}},
    [TABLE_SYMBOLS] = {"symbols", {DELTA(location), DELTA(function), PLAIN(file), PLAIN(line)}},
    [TABLE_INFO] = {"info", {TEXT(key), TEXT(value)}},
    [TABLE_CLOCK] = {"clock", {PLAIN(time)}},
    [TABLE_NODES] = {"nodes", {PLAIN(up), DELTA(location)}},
    [TABLE_SERIES] = {"series",
                      {PLAIN(memory), DELTA(chain), DELTA(time), PLAIN(span), DELTA(bytes),
                       PLAIN(below), PLAIN(above)}},
    [TABLE_LATEST] = {"latest",
                      {BALANCE, PLAIN(allocations), PLAIN(allocated), PLAIN(allocations_error),
                       PLAIN(allocated_error), PLAIN(short_lived)}},
    [TABLE_PEAK] = {"peak", {BALANCE, DELTA(since)}},
    [TABLE_PEAK_LAYERS] = {"peak_layers",
                           {PLAIN(rss), PLAIN(records), PLAIN(large), PLAIN(free), PLAIN(returned),
                            PLAIN(mapped)}},
    [TABLE_MARKS] = {"marks", {DELTA(time), TEXT(name), PLAIN(exact)}},
    [TABLE_MARKED] = {"marked", {BALANCE, DELTA(mark)}},
    [TABLE_PAUSES] = {"pauses", {DELTA(time), PLAIN(paused)}},
    [TABLE_BAD_FREES] = {"bad_frees",
                         {PLAIN(time), PLAIN(kind), PLAIN(address), PLAIN(chain),
                          PLAIN(allocation_chain), PLAIN(size)}},
    [TABLE_SCANS] = {"scans",
                     {PLAIN(scan), PLAIN(time), PLAIN(at_exit), PLAIN(threads_unknown),
                      PLAIN(found_bytes), PLAIN(found_blocks)}},
    [TABLE_LOST] = {"lost",
                    {PLAIN(scan), DELTA(chain), PLAIN(bytes), PLAIN(blocks), PLAIN(bytes_error),
                     PLAIN(hanging_bytes), PLAIN(hanging_blocks)}},
    [TABLE_HANGING] = {"hanging",
                       {PLAIN(scan), DELTA(root_chain), DELTA(chain), PLAIN(bytes), PLAIN(blocks)}},
};
