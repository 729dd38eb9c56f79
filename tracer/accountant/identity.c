#include "tracer/accountant/identity.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/containers/map.h"
#include "tracer/common/directory.h"
#include "tracer/common/settings.h"

/* The launchers come before Slurm, which gives all ranks of an mpirun in one step its number. */
static int rank_in_job(void)
{
    static const char *const variables[] = {
        "OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID",
    };
    for (size_t i = 0; i < sizeof variables / sizeof *variables; i++) {
        const char *text = getenv(variables[i]);
        if (!text)
            continue;
        char *end;
        long rank = strtol(text, &end, 10);
        if (end != text && !*end && rank >= 0 && rank <= INT_MAX)
            return (int)rank;
    }
    return -1;
}

/* The name of its socket is made of the runner's pid and the time. */
static uint64_t run_id(void)
{
    const char *name = getenv(RUN_SOCKET_VARIABLE);
    return name ? hash_text(name) | 1 : 0;
}

/* A leading dot would hide the trace, and a dash would make its name an option. */
static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    return name + strspn(name, ".-");
}

/* The name that the user typed, which says more than the file's: python3, not python3.11. */
static void name_program(struct image_identity *identity)
{
    const char *name = base_name(identity->command_line);
    if (!*name)
        name = base_name(identity->executable);
    size_t length = strnlen(name, sizeof identity->program - 1);
    while (length > 0 && (name[length] & 0xc0) == 0x80) /* cut between UTF-8 characters */
        length--;
    snprintf(identity->program, sizeof identity->program, "%.*s", (int)length, name);
    if (length == 0)
        snprintf(identity->program, sizeof identity->program, "unknown");
    for (char *next = identity->program; *next; next++)
        if ((unsigned char)*next < ' ' || *next == '\x7f')
            *next = '_';
}

static bool read_settings(struct image_identity *identity, char failure[FAILURE_BYTES])
{
    struct settings settings;
    const struct setting *bad = settings_parse(&settings);
    if (bad) {
        snprintf(failure, FAILURE_BYTES, "%s", bad->complaint);
        return false;
    }
    identity->image.max_trace_bytes = settings.max_trace_bytes;
    identity->image.scan_asked = settings.scan_at_exit;
    if (settings.without_residency)
        identity->image.survey_obstacle = "it was recorded with --no-residency";
    if (!prepare_directory(settings.output, identity->directory)) {
        snprintf(failure, FAILURE_BYTES, "cannot write traces to %.400s: %s (set BFM_OUTPUT)",
                 settings.output, strerror(errno));
        return false;
    }
    return true;
}

bool identity_read(struct image_identity *identity, const struct traced_process *process,
                   const struct wire_control *control, char failure[FAILURE_BYTES])
{
    size_t command_line_bytes = procfs_read(process->directory, "cmdline", identity->command_line,
                                            sizeof identity->command_line);
    ssize_t length = readlinkat(process->directory, "exe", identity->executable, PATH_MAX - 1);
    identity->executable[length > 0 ? length : 0] = '\0';
    gethostname(identity->host, sizeof identity->host - 1);
    name_program(identity);

    identity->image = (struct image){
        .pid = process->pid,
        .parent_pid = process->at_start.parent_pid,
        .program = identity->program,
        .executable = identity->executable,
        .command_line = identity->command_line,
        .command_line_bytes = command_line_bytes,
        .host = identity->host,
        .run = run_id(),
        .rank = rank_in_job(),
        .mode = (enum wire_mode)control->mode,
        .interval = control->interval,
        .start_ns = control->start_ns,
        .directory = identity->directory,
    };
    return read_settings(identity, failure);
}
