#include "tracer/accountant/runner.h"

#include <stdio.h>
#include <stdlib.h>

#include "tracer/accountant/accountant.h"
#include "tracer/common/sockets.h"

struct runner runner_connect(void)
{
    const char *name = getenv(RUN_SOCKET_VARIABLE);
    struct runner runner = {name ? socket_connect(name) : -1};
    if (runner.socket >= 0 && !socket_is_trusted(runner.socket, 0))
        close_descriptor(&runner.socket);
    return runner;
}

bool runner_receive(struct runner *runner, struct subject *subject)
{
    if (runner->socket < 0)
        return false;
    struct program_end end;
    enum receipt receipt = socket_receive(runner->socket, &end, sizeof end);
    if (receipt == HUNG_UP)
        close_descriptor(&runner->socket);
    if (receipt == RECEIVED && end.pid == subject->pid) {
        subject->has_status = true;
        subject->wait_status = end.wait_status;
    }
    return receipt == RECEIVED;
}

static void add_outcome(struct report *report, struct outcome outcome)
{
    snprintf(report->trace, sizeof report->trace, "%s", outcome.path ? outcome.path : "");
    report->peak_bytes = outcome.peak_bytes;
    report->peak_after_ns = outcome.peak_after_ns;
    report->end_bytes = outcome.end_bytes;
    report->lost_bytes = outcome.lost_bytes;
    report->bad_frees = outcome.bad_frees;
    report->flags |= outcome.scans > 0 ? REPORT_SCANNED : 0;
}

void runner_report(struct accountant *accountant, enum report_kind kind, uint32_t flags)
{
    struct runner *runner = &accountant->runner;
    const struct identity *identity = &accountant->identity;
    if (runner->socket < 0)
        return;
    struct report report = {
        .version = MESSAGE_VERSION,
        .kind = kind,
        .flags = flags | (accountant->progress.forked ? REPORT_FORKED : 0) |
                 (atomic_load(&accountant->channel.control->allocated) ? REPORT_ALLOCATED : 0) |
                 (accountant->channel.control->scan_at_exit ? REPORT_WANTED_SCAN : 0) |
                 (identity->image.mode == WIRE_MODE_PAGE ? REPORT_ESTIMATED : 0),
        .pid = identity->image.pid,
        .start_ns = identity->image.start_ns,
    };
    snprintf(report.program, sizeof report.program, "%s", identity->program);
    snprintf(report.executable, sizeof report.executable, "%s", identity->executable);
    snprintf(report.failure, sizeof report.failure, "%s", accountant->failure);
    if (accountant->progress.wants_trace)
        add_outcome(&report, ledger_outcome(accountant_ledger(accountant)));

    socket_send(runner->socket, &report, sizeof report);
    if (kind == REPORT_STARTED)
        socket_signal_input(runner->socket);
    else
        close_descriptor(&runner->socket);
}
