#include "tracer/emit/base/settings.h"

#include <stddef.h>
#include <string.h>
#include <sys/auxv.h>

struct settings settings;

static const char *complain_of(const struct setting *bad)
{
    static char complaint[256];
    const char *value = settings_variable(bad->variable);
    char *end = mempcpy(complaint, bad->complaint, strnlen(bad->complaint, 128));
    stpcpy(mempcpy(stpcpy(end, ", not '"), value, strnlen(value, 100)), "'");
    return complaint;
}

const char *settings_read(void)
{
    const struct setting *bad = settings_parse(&settings);
    if (getauxval(AT_SECURE))
        return "a setuid or setgid program cannot be traced: run a plain copy of it";
    return bad ? complain_of(bad) : NULL;
}
