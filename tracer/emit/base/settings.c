#include "tracer/emit/base/settings.h"

#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "tracer/common/size.h"

#define DEFAULT_INTERVAL 8192
#define LARGEST_INTERVAL (UINT64_C(1) << 30)

struct settings settings;

/* Not getenv: a shell defines its own, which knows nothing until the shell has started. */
const char *settings_variable(const char *name)
{
    size_t length = strlen(name);
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    return "";
}

static bool is_on(const char *value)
{
    return *value && strcmp(value, "0") != 0;
}

static bool read_mode(const char *name)
{
    if (strcmp(name, "exact") == 0)
        settings.mode = WIRE_MODE_EXACT;
    else if (strcmp(name, "opener") == 0)
        settings.mode = WIRE_MODE_OPENER;
    else
        return !*name || strcmp(name, "page") == 0;
    return true;
}

static bool read_interval(const char *size)
{
    return !*size || (parse_size(size, &settings.interval) && settings.interval > 0 &&
                      settings.interval <= LARGEST_INTERVAL);
}

static bool read_seed(const char *number)
{
    settings.seed_is_given = *number != '\0';
    return !*number || parse_size(number, &settings.seed);
}

const char *settings_read(void)
{
    settings = (struct settings){.mode = WIRE_MODE_PAGE,
                                 .interval = DEFAULT_INTERVAL,
                                 .scan_at_exit = is_on(settings_variable("BFM_LEAKS")),
                                 .start_paused = is_on(settings_variable("BFM_PAUSED"))};
    if (getauxval(AT_SECURE))
        return "a setuid or setgid program cannot be traced: run a plain copy of it";
    if (!read_mode(settings_variable("BFM_MODE")))
        return "BFM_MODE must be page, opener or exact";
    if (!read_interval(settings_variable("BFM_INTERVAL")))
        return "BFM_INTERVAL must be a size from 1 to 1G, such as 64k";
    if (!read_seed(settings_variable("BFM_SEED")))
        return "BFM_SEED must be a number";
    return NULL;
}
