/* What the user can set, by a variable or by a flag of `bfm run`. The command, the tracer and the
 * accountant all read this one table, so none accepts what another refuses. Nothing here
 * allocates, since the tracer calls it inside malloc. */
#ifndef BFM_COMMON_SETTINGS_H
#define BFM_COMMON_SETTINGS_H

#include <stdbool.h>

#include "tracer/common/wire.h"

struct settings {
    enum wire_mode mode;
    uint64_t interval;
    uint64_t max_trace_bytes;
    const char *output; /* points into the environment */
    uint64_t seed;
    bool seed_is_given;
    bool names_jit_code;
    bool scan_at_exit;
    bool never_scan_unasked;
    bool without_residency;
    bool start_paused;
    bool without_python;
};

struct setting {
    const char *variable;
    const char *flag;      /* NULL: it has none */
    const char *expected;  /* NULL: a switch, whose flag takes no value */
    const char *complaint; /* "VARIABLE must be EXPECTED" */
    bool (*parse)(struct settings *into, const char *text);
};

/* It ends with a row of zeros. */
extern const struct setting setting_table[];

/* Reads the environment. Returns NULL, or the first setting that has a bad value. */
const struct setting *settings_parse(struct settings *into);

/* The value of an environment variable, or "". */
const char *settings_variable(const char *name);

#endif
