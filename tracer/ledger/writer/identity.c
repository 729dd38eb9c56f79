#include "tracer/ledger/writer/identity.h"

#include <string.h>

#include "tracer/common/clock.h"
#include "tracer/common/containers/memory.h"

#define SMALLEST_BUDGET   (UINT64_C(16) << 10)
#define LONGEST_COMMAND   (UINT64_C(1) << 20)
#define LONGEST_FILE_NAME 200 /* leaves room in NAME_MAX for the pid and the rest */

/* Any name must give a visible file in the trace's own directory. */
static char *stem_of(const struct image *image)
{
    char *name = format_text("%.*s", LONGEST_FILE_NAME, *image->program ? image->program : "_");
    for (char *next = name; *next; next++)
        if (*next == '/' || (unsigned char)*next < ' ' || (next == name && *next == '.'))
            *next = '_';
    size_t length = strlen(image->directory);
    bool has_slash = length && image->directory[length - 1] == '/';
    char *stem = format_text("%s%s%s.%d", image->directory, has_slash ? "" : "/", name, image->pid);
    free(name);
    return stem;
}

static void copy_command_line(struct image *image)
{
    size_t limit = (size_t)MIN_OF(image->max_trace_bytes / 8, LONGEST_COMMAND);
    size_t bytes = MIN_OF(image->command_line_bytes, limit);
    char *copy = allocate_zeroed(bytes, 1);
    if (bytes)
        memcpy(copy, image->command_line, bytes - (bytes < image->command_line_bytes));
    image->command_line = copy;
    image->command_line_bytes = bytes;
}

void identity_init(struct trace_identity *identity, const struct image *image)
{
    struct image copy = *image;
    copy.max_trace_bytes = MAX_OF(image->max_trace_bytes, SMALLEST_BUDGET);
    copy.program = copy_text(image->program);
    copy.executable = copy_text(image->executable);
    copy.host = copy_text(image->host);
    copy.directory = copy_text(image->directory);
    copy_command_line(&copy);
    uint64_t boot_unix_ns = read_clock(CLOCK_REALTIME) - read_clock(CLOCK_MONOTONIC);
    *identity = (struct trace_identity){.image = copy,
                                        .stem = stem_of(&copy),
                                        .start_unix_us = (boot_unix_ns + image->start_ns) / 1000};
}

void identity_free(struct trace_identity *identity)
{
    free((char *)identity->image.program);
    free((char *)identity->image.executable);
    free((char *)identity->image.command_line);
    free((char *)identity->image.host);
    free((char *)identity->image.directory);
    free(identity->stem);
    *identity = (struct trace_identity){0};
}
