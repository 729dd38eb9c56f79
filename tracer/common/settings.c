#include "tracer/common/settings.h"

#include <string.h>
#include <unistd.h>

#include "tracer/common/size.h"

#define LARGEST_INTERVAL (UINT64_C(1) << 30)
#define SMALLEST_TRACE   (64 << 10)

static const struct settings defaults = {
    .mode = WIRE_MODE_PAGE,
    .interval = 8 << 10,
    .max_trace_bytes = 64 << 20,
    .output = "bfm-traces",
};

static bool parse_mode(struct settings *into, const char *text)
{
    into->mode = strcmp(text, "exact") == 0    ? WIRE_MODE_EXACT
                 : strcmp(text, "opener") == 0 ? WIRE_MODE_OPENER
                                               : WIRE_MODE_PAGE;
    return into->mode != WIRE_MODE_PAGE || strcmp(text, "page") == 0;
}

static bool parse_output(struct settings *into, const char *text)
{
    into->output = text;
    return *text != '\0';
}

static bool parse_interval(struct settings *into, const char *text)
{
    return parse_size(text, &into->interval) && into->interval > 0 &&
           into->interval <= LARGEST_INTERVAL;
}

static bool parse_max_trace(struct settings *into, const char *text)
{
    return parse_size(text, &into->max_trace_bytes) && into->max_trace_bytes >= SMALLEST_TRACE;
}

static bool parse_seed(struct settings *into, const char *text)
{
    into->seed_is_given = true;
    return parse_size(text, &into->seed);
}

static bool parse_jit(struct settings *into, const char *text)
{
    into->names_jit_code = strcmp(text, "0") != 0;
    return true;
}

static bool parse_leaks(struct settings *into, const char *text)
{
    into->scan_at_exit = strcmp(text, "0") != 0;
    return true;
}

static bool parse_no_auto_scan(struct settings *into, const char *text)
{
    into->never_scan_unasked = strcmp(text, "0") != 0;
    return true;
}

static bool parse_no_residency(struct settings *into, const char *text)
{
    into->without_residency = strcmp(text, "0") != 0;
    return true;
}

static bool parse_paused(struct settings *into, const char *text)
{
    into->start_paused = strcmp(text, "0") != 0;
    return true;
}

static bool parse_no_python(struct settings *into, const char *text)
{
    into->without_python = strcmp(text, "0") != 0;
    return true;
}

/* clang-format off */
#define VALUE(variable, flag, parse, expected) \
    {variable, flag, expected, variable " must be " expected, parse}
#define SWITCH(variable, flag, parse) {variable, flag, NULL, NULL, parse}
/* clang-format on */

const struct setting setting_table[] = {
    VALUE("BFM_MODE", "mode", parse_mode, "page, opener or exact"),
    VALUE("BFM_OUTPUT", "output", parse_output, "a directory"),
    VALUE("BFM_INTERVAL", "interval", parse_interval, "a size from 1 to 1G, such as 64k"),
    VALUE("BFM_MAX_TRACE", "max-trace", parse_max_trace, "a size of at least 64k, such as 10M"),
    VALUE("BFM_SEED", NULL, parse_seed, "a number"),
    SWITCH("BFM_JIT", "jit", parse_jit),
    SWITCH("BFM_LEAKS", "leaks", parse_leaks),
    SWITCH("BFM_NO_AUTO_SCAN", "no-auto-scan", parse_no_auto_scan),
    SWITCH("BFM_NO_RESIDENCY", "no-residency", parse_no_residency),
    SWITCH("BFM_PAUSED", "paused", parse_paused),
    SWITCH("BFM_NO_PYTHON", "no-python", parse_no_python),
    {0},
};

/* Not getenv: a shell defines its own, which knows nothing until the shell has started. */
const char *settings_variable(const char *name)
{
    size_t length = strlen(name);
    for (char **entry = environ; entry && *entry; entry++)
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    return "";
}

const struct setting *settings_parse(struct settings *into)
{
    *into = defaults;
    for (const struct setting *setting = setting_table; setting->variable; setting++) {
        const char *text = settings_variable(setting->variable);
        if (*text && !setting->parse(into, text))
            return setting;
    }
    return NULL;
}
