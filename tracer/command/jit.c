#include "tracer/command/jit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tracer/common/jit.h"
#include "tracer/common/settings.h"
#include "tracer/common/text.h"

/* Ours come first, so that the user's own prevail. */
static void prepend_options(const char *variable, const char *options)
{
    const char *given = settings_variable(variable);
    char *all;
    if (strstr(given, options))
        return;
    if (asprintf(&all, "%s%s%s", options, *given ? " " : "", given) < 0)
        die(EXIT_USAGE, "out of memory");
    setenv(variable, all, 1);
    free(all);
}

void export_jit_options(void)
{
    prepend_options("NODE_OPTIONS", JIT_NODE_OPTIONS);
    prepend_options("JAVA_TOOL_OPTIONS", JIT_JAVA_OPTIONS);
}
