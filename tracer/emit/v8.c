#include "tracer/emit/v8.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* V8 complains of a flag that it does not know. */
#define FIRST_WITH_MAGLEV 12

static bool asks_for_log(char **arguments)
{
    for (; arguments && *arguments; arguments++)
        if (strncmp(*arguments, "--prof", 6) == 0 || strncmp(*arguments, "--log", 5) == 0)
            return true;
    return false;
}

void v8_configure(char **arguments)
{
    const char *(*version)(void) = dlsym(RTLD_DEFAULT, "_ZN2v82V810GetVersionEv");
    void (*set_flags)(const char *) = dlsym(RTLD_DEFAULT, "_ZN2v82V818SetFlagsFromStringEPKc");
    if (!version || !set_flags || !dlsym(RTLD_DEFAULT, "node_module_register")) {
        dlerror();
        return;
    }
    set_flags("--no-turbo-inlining");
    if (strtol(version(), NULL, 10) >= FIRST_WITH_MAGLEV)
        set_flags("--no-maglev-inlining");
    /* "+" is a temporary file without a name. Given /dev/null, V8 writes to standard output. */
    if (!asks_for_log(arguments))
        set_flags("--no-logfile-per-isolate --logfile=+");
}
