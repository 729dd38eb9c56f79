#include "tracer/accountant/jit_files.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/jit.h"
#include "tracer/common/settings.h"

/* `ours` stand first in the variable, if they are there at all. */
static bool user_gave(const struct image *image, const char *option, const char *variable,
                      const char *ours)
{
    const char *given = settings_variable(variable);
    if (strncmp(given, ours, strlen(ours)) == 0)
        given += strlen(ours);
    return strstr(given, option) ||
           memmem(image->command_line, image->command_line_bytes, option, strlen(option));
}

void remove_jit_files(const struct image *image)
{
    struct settings settings;
    if (settings_parse(&settings) || !settings.names_jit_code ||
        user_gave(image, "--perf-basic-prof", "NODE_OPTIONS", JIT_NODE_OPTIONS) ||
        user_gave(image, "DumpPerfMapAtExit", "JAVA_TOOL_OPTIONS", JIT_JAVA_OPTIONS))
        return;
    char path[64];
    snprintf(path, sizeof path, PERF_MAP_PATH, image->pid);
    unlink(path);
}
