#include "tracer/emit/base/settings.h"

#include <stddef.h>
#include <sys/auxv.h>

struct settings settings;

const char *settings_read(void)
{
    const struct setting *bad = settings_parse(&settings);
    if (getauxval(AT_SECURE))
        return "a setuid or setgid program cannot be traced: run a plain copy of it";
    return bad ? bad->complaint : NULL;
}
