/* What the environment asks of the tracer. The accountant reads the rest for itself. */
#ifndef BFM_EMIT_SETTINGS_H
#define BFM_EMIT_SETTINGS_H

#include <stdbool.h>

#include "tracer/common/wire.h"

struct settings {
    enum wire_mode mode;
    uint64_t interval;
    uint64_t seed;
    bool seed_is_given;
    bool scan_at_exit;
    bool start_paused;
};

extern struct settings settings;

/* Returns NULL, or what is wrong. */
const char *settings_read(void);

/* The value of an environment variable, or "". */
const char *settings_variable(const char *name);

#endif
