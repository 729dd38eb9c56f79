/* `bfm run`: starts the program under the tracer, and stays until its traces are complete. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/command/connections.h"
#include "tracer/command/executable.h"
#include "tracer/command/home.h"
#include "tracer/command/jit.h"
#include "tracer/command/launch.h"
#include "tracer/command/options.h"
#include "tracer/command/verbs.h"
#include "tracer/common/clock.h"
#include "tracer/common/directory.h"
#include "tracer/common/text.h"

/* For this long after the program's end, a signal is taken to have been meant for the program. */
#define PATIENCE_MS 2000

/* Absolute, so that processes which change directory still write to the same place. */
static void export_output(const char *output)
{
    char absolute[PATH_MAX];
    if (!prepare_directory(output, absolute))
        die(EXIT_USAGE, "cannot write traces to %s: %s (choose another directory with -o)", output,
            strerror(errno));
    setenv("BFM_OUTPUT", absolute, 1);
}

/* Leaves the program a zombie, in which its accountant can still see how it ended. Other children
 * are the orphans that come to us as the first process of a container. */
static bool has_ended(struct relay *relay, int *wait_status)
{
    siginfo_t child = {0};
    while (waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0 && child.si_pid != 0) {
        if (child.si_pid == relay->program) {
            *wait_status = child.si_code == CLD_EXITED ? W_EXITCODE(child.si_status, 0)
                                                       : W_EXITCODE(0, child.si_status);
            return true;
        }
        if (waitpid(child.si_pid, NULL, 0) == relay->bystander)
            relay->bystander = -1;
    }
    return false;
}

static int await_program(struct connections *connections, struct relay *relay)
{
    int wait_status;
    while (!has_ended(relay, &wait_status))
        if (connections_wait(connections, relay->signals, relay->signals >= 0 ? -1 : PATIENCE_MS))
            relay_pass_on(relay, connections);
    return wait_status;
}

static void await_traces(struct connections *connections, struct relay *relay)
{
    uint64_t deadline = monotonic_ns() + PATIENCE_MS * MILLISECOND;
    for (uint64_t now; (now = monotonic_ns()) < deadline;) {
        if (connections_is_empty(connections))
            return;
        connections_wait(connections, -1, (int)((deadline - now) / MILLISECOND) + 1);
    }
    relay_take_interrupt(relay);
    if (isatty(STDERR_FILENO))
        say("completing the trace (Ctrl-C leaves that to go on in the background)");
    while (!connections_is_empty(connections))
        if (connections_wait(connections, relay->signals, -1) && relay_take_interrupt(relay))
            return;
}

static int supervise(const char *path, char **command, struct run_totals *totals, char **arguments,
                     bool is_paused)
{
    struct relay relay;
    struct connections connections;
    int listener = connections_listen();
    relay_start(&relay, arguments);
    totals->pid = relay.program = launch(path, command, &relay);
    release_descriptors();
    connections_open(&connections, listener, totals);
    if (is_paused)
        say("recording is paused: `bfm resume %d` starts it", totals->pid);

    int wait_status = await_program(&connections, &relay);
    connections_announce_end(&connections, totals->pid, wait_status);
    relay_stop(&relay);
    await_traces(&connections, &relay);
    if (connections_is_empty(&connections))
        totals_print(totals, wait_status);
    connections_close(&connections);
    waitpid(totals->pid, NULL, 0);
    if (relay.bystander > 0)
        waitpid(relay.bystander, NULL, 0);
    return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : 128 + WTERMSIG(wait_status);
}

int verb_run(int argc, char **argv)
{
    static struct run_totals totals;
    char path[PATH_MAX], tracer[PATH_MAX], output[PATH_MAX];
    reserve_standard_descriptors();
    struct settings settings;
    char **command = apply_options(argc, argv, &settings);
    if (!find_executable(command[0], path))
        die_of_exec_error(command[0], errno);
    find_tracer(tracer);
    snprintf(output, sizeof output, "%s", settings.output);
    export_output(settings.output);
    export_preload(tracer);
    if (settings.names_jit_code)
        export_jit_options();

    /* Said now, so that nobody waits hours for a trace that cannot come. */
    const char *obstacle = why_preload_is_ignored(path);
    if (obstacle)
        say("%s %s", command[0], obstacle);
    totals =
        (struct run_totals){.command = command[0], .output = output, .explained = obstacle != NULL};
    return supervise(path, command, &totals, argv - 1, settings.start_paused);
}
