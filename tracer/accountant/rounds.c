#include "tracer/accountant/rounds.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tracer/accountant/fork.h"
#include "tracer/accountant/jit_files.h"
#include "tracer/accountant/permit.h"
#include "tracer/accountant/signals.h"
#include "tracer/common/clock.h"

#define FIRST_FLUSH  (100 * MILLISECOND) /* a shorter run writes its trace only once */
#define FLUSH_PERIOD (400 * MILLISECOND) /* with the longest sleep, under half a second */

/* Events that make a trace worth having even if the image never calls our malloc. */
#define NOTABLE_KINDS                                                                              \
    (KIND_BIT(WIRE_ALLOC) | KIND_BIT(WIRE_MAP) | KIND_BIT(WIRE_POOL_ALLOC) | KIND_BIT(WIRE_MARK) | \
     KIND_BIT(WIRE_BAD_FREE) | KIND_BIT(WIRE_STACK))

static uint64_t clamp(uint64_t value, uint64_t low, uint64_t high)
{
    return value < low ? low : value > high ? high : value;
}

static bool apply_run(struct recording *recording, const struct event_run *run)
{
    struct image_state *state = &recording->state;
    recording_read_rss(recording);
    state->changed = state->has_changed_since_survey = true;
    state->active_ns = state->now_ns;
    state->wants_trace |= (run->kinds & NOTABLE_KINDS) != 0;
    state->scans_ended += (run->kinds & KIND_BIT(WIRE_SCAN_END)) != 0;
    return ledger_apply(recording_ledger(recording), run->slot, run->events, run->bytes) ||
           recording_fail(recording, ledger_error(recording->ledger));
}

enum round_result {
    ROUND_DONE,
    ROUND_FAILED,
    ROUND_FORKED, /* this is the new process: what was known of the image is void */
};

static enum round_result take_events(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    struct intake *intake = &accountant->intake;
    /* A segment vanishes with an image that dies before we attach, and holds nothing then. */
    if (!channel_follow_segments(&recording->channel) && errno != EINVAL && errno != EIDRM) {
        snprintf(recording->failure, sizeof recording->failure,
                 "the accountant cannot attach shared memory: %s", strerror(errno));
        return ROUND_FAILED;
    }
    intake_collect(intake, &recording->channel);
    uint32_t kinds = 0;
    for (struct event_run run; intake_next(intake, &run);) {
        const struct wire_value *fork = run.events;
        if (fork->event.kind == WIRE_FORK && run.bytes == sizeof *fork) {
            recording->state.active_ns = recording->state.now_ns;
            if (accountant_fork(accountant, (int)fork->value))
                return ROUND_FORKED;
        } else if (!apply_run(recording, &run)) {
            return ROUND_FAILED;
        }
        kinds |= run.kinds;
    }
    if (kinds & KIND_BIT(WIRE_MODULE))
        futex_publish(&recording->channel.control->opened_until, intake->horizon);
    if (!intake->error)
        return ROUND_DONE;
    recording_fail(recording, intake->error);
    return ROUND_FAILED;
}

static bool flush_is_due(const struct recording *recording)
{
    const struct image_state *state = &recording->state;
    uint64_t age = state->now_ns - recording->identity.image.start_ns;
    if (!state->wants_trace)
        return false;
    if (signals_take_warning())
        return true;
    if (state->flushed_ns == 0)
        return age >= FIRST_FLUSH;
    /* While nothing changes, a rare flush shows readers that time goes by. */
    uint64_t period = state->changed ? FLUSH_PERIOD : clamp(age / 16, SECOND, 600 * SECOND);
    return state->now_ns - state->flushed_ns >= period;
}

/* The program's writes wake nobody, which keeps them cheap: we come back by ourselves, the sooner
 * the more there was to do. */
static void rest(struct accountant *accountant, uint32_t rung)
{
    struct recording *recording = &accountant->recording;
    struct channel *channel = &recording->channel;
    const struct image_state *state = &recording->state;
    size_t piped = accountant->intake.piped_bytes;
    if (piped > channel->pipe_capacity / 2) {
        channel_grow_pipe(channel);
        return;
    }
    uint64_t idle = state->now_ns - state->active_ns;
    /* All that is left to happen, most likely. The doorbell is heard a little late meanwhile. */
    if (state->exiting && idle < 100 * MILLISECOND && process_await_death(&recording->process))
        return;
    bool hurry = piped > channel->pipe_capacity / 8;
    channel_wait(channel, rung,
                 clamp(idle / 8, hurry ? 200 * MICROSECOND : MILLISECOND, 50 * MILLISECOND));
}

static bool finish(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    struct ending ending = recording_ending(recording);
    /* A later image may have spoken up while we looked. */
    requests_receive(&accountant->requests, recording);
    if (recording->process.has_successor)
        ending = (struct ending){.kind = ENDING_EXEC, .rss_peak_bytes = ending.rss_peak_bytes};
    runner_receive(&accountant->runner, &recording->process);
    ending.stop_signal = runner_stop_signal(&accountant->runner);
    requests_close(&accountant->requests, "the process has ended");
    ending.unscanned = why_unscanned(recording, ending.kind);
    if (recording->state.wants_trace &&
        !ledger_finish(recording_ledger(recording), recording->state.now_ns, &ending))
        return recording_fail(recording, ledger_error(recording->ledger));
    if (ending.kind != ENDING_EXEC)
        remove_jit_files(&recording->identity.image);
    runner_report(&accountant->runner, recording, REPORT_FINISHED,
                  (ending.kind == ENDING_EXEC ? REPORT_EXECED : 0) |
                      (ending.is_oom_kill ? REPORT_OOM_KILLED : 0));
    return true;
}

bool accountant_follow(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    for (;;) {
        /* All that is learned before the collection is then backed by the events that led to it. */
        uint32_t rung = atomic_load(&recording->channel.control->doorbell);
        atomic_fetch_add(&recording->channel.control->heartbeat, 1);
        bool runner_waits = runner_receive(&accountant->runner, &recording->process);
        requests_receive(&accountant->requests, recording);
        uint32_t proposed_scan = atomic_load(&recording->channel.control->scan_proposed);
        bool ended = recording_has_ended(recording);
        recording->state.now_ns = monotonic_ns();

        enum round_result result = take_events(accountant);
        if (result == ROUND_FORKED)
            continue;
        if (result == ROUND_FAILED)
            return false;
        recording_observe(recording);
        if (proposed_scan)
            permit_answer(recording, proposed_scan);
        if (!requests_serve(&accountant->requests, recording))
            return false;
        if (ended)
            return finish(accountant);
        if (flush_is_due(recording) || (runner_waits && recording->state.wants_trace)) {
            if (!recording_flush(recording))
                return false;
            permit_announce_suspect(recording);
            if (accountant->intake.piped_bytes == 0)
                intake_trim(&accountant->intake);
        }
        if (runner_waits)
            runner_report(&accountant->runner, recording, REPORT_LIVES_ON, 0);
        rest(accountant, rung);
    }
}

void accountant_give_up(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    bool program_listens =
        !recording_has_ended(recording) && !atomic_load(&recording->channel.control->exiting);
    channel_fail(&recording->channel, recording->failure);
    requests_close(&accountant->requests, recording->failure);
    if (recording->state.wants_trace) {
        struct ending ending = {.kind = ENDING_GIVEN_UP,
                                .rss_peak_bytes = recording->process.rss_peak_bytes};
        ledger_finish(recording_ledger(recording), monotonic_ns(), &ending);
    }
    if (program_listens)
        recording->failure[0] = '\0';
    runner_report(&accountant->runner, recording, REPORT_FINISHED, REPORT_GAVE_UP);
}
