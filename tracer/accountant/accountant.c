#include "tracer/accountant/accountant.h"

#include "tracer/accountant/signals.h"
#include "tracer/common/clock.h"

void accountant_go_live(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    recording->state.now_ns = recording->state.active_ns = monotonic_ns();
    recording_read_limits(recording);
    channel_open_pipe(&recording->channel, recording->process.directory);
    requests_open(&accountant->requests, recording);
    runner_report(&accountant->runner, recording, REPORT_STARTED, 0);
    signals_ring(&recording->channel.control->doorbell);
    futex_publish(&recording->channel.control->state, WIRE_RUNNING);
}

bool accountant_start(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    struct wire_control *control = recording->channel.control;
    channel_take_life(&recording->channel);
    accountant->runner = runner_connect();
    process_open(&recording->process, atomic_load(&control->pid));
    if (!identity_read(&recording->identity, &recording->process, control, recording->failure))
        return false;
    recording_open_surveyor(recording);
    recording->ledger = ledger_create(&recording->identity.image);
    if (!recording->ledger)
        return recording_fail(recording, "the accountant is out of memory");
    /* However short the run, it has one. */
    recording->state.now_ns = control->start_ns;
    recording_survey(recording);
    accountant_go_live(accountant);
    return true;
}
