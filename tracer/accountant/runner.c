#include "tracer/accountant/runner.h"

#include <stdio.h>
#include <stdlib.h>

#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"

/* As long as systemd waits for a service. A program that lives longer has shrugged it off. */
#define LONGEST_STOP (90 * SECOND)

struct runner runner_connect(void)
{
    const char *name = getenv(RUN_SOCKET_VARIABLE);
    struct runner runner = {.socket = name ? socket_connect(name) : -1};
    if (runner.socket >= 0 && !socket_is_trusted(runner.socket, 0))
        close_descriptor(&runner.socket);
    return runner;
}

bool runner_receive(struct runner *runner, struct traced_process *process)
{
    if (runner->socket < 0)
        return false;
    struct program_news news;
    enum receipt receipt;
    while ((receipt = socket_receive(runner->socket, &news, sizeof news)) == RECEIVED &&
           news.pid == 0) {
        runner->stop_signal = news.stop_signal;
        runner->stop_ns = monotonic_ns();
    }
    if (receipt == HUNG_UP)
        close_descriptor(&runner->socket);
    if (receipt == RECEIVED && news.pid == process->pid) {
        process->has_status = true;
        process->wait_status = news.wait_status;
    }
    return receipt == RECEIVED;
}

int runner_stop_signal(const struct runner *runner)
{
    return monotonic_ns() - runner->stop_ns < LONGEST_STOP ? runner->stop_signal : 0;
}

static void add_outcome(struct report *report, struct outcome outcome)
{
    snprintf(report->trace, sizeof report->trace, "%s", outcome.path ? outcome.path : "");
    report->peak_bytes = outcome.peak_bytes;
    report->peak_after_ns = outcome.peak_after_ns;
    report->resident_peak_bytes = outcome.resident_peak_bytes;
    report->end_bytes = outcome.end_bytes;
    report->lost_bytes = outcome.lost_bytes;
    report->bad_frees = outcome.bad_frees;
    report->unscanned = outcome.unscanned;
    report->flags |= outcome.scans > 0 && !outcome.was_unasked ? REPORT_SCANNED : 0;
}

void runner_report(struct runner *runner, struct recording *recording, enum report_kind kind,
                   uint32_t flags)
{
    const struct image_identity *identity = &recording->identity;
    if (runner->socket < 0)
        return;
    struct report report = {
        .version = MESSAGE_VERSION,
        .kind = kind,
        .flags = flags | (recording->state.forked ? REPORT_FORKED : 0) |
                 (atomic_load(&recording->channel.control->allocated) ? REPORT_ALLOCATED : 0) |
                 (identity->image.mode == WIRE_MODE_PAGE ? REPORT_ESTIMATED : 0),
        .pid = identity->image.pid,
        .start_ns = identity->image.start_ns,
    };
    snprintf(report.program, sizeof report.program, "%s", identity->program);
    snprintf(report.executable, sizeof report.executable, "%s", identity->executable);
    snprintf(report.failure, sizeof report.failure, "%s", recording->failure);
    if (recording->state.wants_trace)
        add_outcome(&report, ledger_outcome(recording_ledger(recording)));

    socket_send(runner->socket, &report, sizeof report);
    if (kind == REPORT_STARTED)
        socket_signal_input(runner->socket);
    else
        close_descriptor(&runner->socket);
}
