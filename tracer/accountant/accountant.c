#include "tracer/accountant/accountant.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tracer/accountant/signals.h"
#include "tracer/common/clock.h"

#define RSS_PERIOD   (10 * MILLISECOND)
#define FIRST_FLUSH  (100 * MILLISECOND) /* a shorter run writes its trace only once */
#define FLUSH_PERIOD (400 * MILLISECOND) /* with the longest sleep, under half a second */

/* Events that make a trace worth having even if the image never calls our malloc. */
#define NOTABLE_KINDS                                                                              \
    (KIND_BIT(WIRE_ALLOC) | KIND_BIT(WIRE_MAP) | KIND_BIT(WIRE_POOL_ALLOC) | KIND_BIT(WIRE_MARK) | \
     KIND_BIT(WIRE_BAD_FREE))

static bool fail(struct accountant *accountant, const char *failure)
{
    snprintf(accountant->failure, sizeof accountant->failure, "%s", failure);
    return false;
}

static uint64_t clamp(uint64_t value, uint64_t low, uint64_t high)
{
    return value < low ? low : value > high ? high : value;
}

void accountant_go_live(struct accountant *accountant)
{
    accountant->progress.now_ns = accountant->progress.active_ns = monotonic_ns();
    channel_open_pipe(&accountant->channel, accountant->subject.directory);
    requests_open(accountant);
    runner_report(accountant, REPORT_STARTED, 0);
    signals_ring(&accountant->channel.control->doorbell);
    futex_publish(&accountant->channel.control->state, WIRE_RUNNING);
}

bool accountant_start(struct accountant *accountant)
{
    struct wire_control *control = accountant->channel.control;
    channel_take_life(&accountant->channel);
    accountant->runner = runner_connect();
    subject_open(&accountant->subject, atomic_load(&control->pid));
    if (!identity_read(&accountant->identity, &accountant->subject, control, accountant->failure))
        return false;
    accountant->ledger = ledger_create(&accountant->identity.image);
    if (!accountant->ledger)
        return fail(accountant, "the accountant is out of memory");
    accountant_go_live(accountant);
    return true;
}

struct ledger *accountant_ledger(struct accountant *accountant)
{
    if (accountant->progress.ledger_is_parents)
        ledger_inherit(accountant->ledger, &accountant->identity.image);
    accountant->progress.ledger_is_parents = false;
    return accountant->ledger;
}

bool accountant_flush(struct accountant *accountant)
{
    struct progress *progress = &accountant->progress;
    progress->wants_trace = true;
    progress->changed = false;
    progress->flushed_ns = progress->now_ns;
    return ledger_flush(accountant_ledger(accountant), progress->now_ns) ||
           fail(accountant, ledger_error(accountant->ledger));
}

static bool apply_run(struct accountant *accountant, const struct run *run)
{
    struct progress *progress = &accountant->progress;
    progress->changed = true;
    progress->active_ns = progress->now_ns;
    progress->wants_trace |= (run->kinds & NOTABLE_KINDS) != 0;
    progress->scans_ended += (run->kinds & KIND_BIT(WIRE_SCAN_END)) != 0;
    return ledger_apply(accountant_ledger(accountant), run->slot, run->events, run->bytes) ||
           fail(accountant, ledger_error(accountant->ledger));
}

enum round_result {
    ROUND_DONE,
    ROUND_FAILED,
    ROUND_FORKED, /* this is the new process: what was known of the image is void */
};

static enum round_result take_events(struct accountant *accountant)
{
    struct intake *intake = &accountant->intake;
    /* A segment vanishes with an image that dies before we attach, and holds nothing then. */
    if (!channel_follow_segments(&accountant->channel) && errno != EINVAL && errno != EIDRM) {
        snprintf(accountant->failure, sizeof accountant->failure,
                 "the accountant cannot attach shared memory: %s", strerror(errno));
        return ROUND_FAILED;
    }
    intake_collect(intake, &accountant->channel);
    for (struct run run; intake_next(intake, &run);) {
        const struct wire_value *fork = run.events;
        if (fork->event.kind == WIRE_FORK && run.bytes == sizeof *fork) {
            accountant->progress.active_ns = accountant->progress.now_ns;
            if (accountant_fork(accountant, (int)fork->value))
                return ROUND_FORKED;
        } else if (!apply_run(accountant, &run)) {
            return ROUND_FAILED;
        }
    }
    if (!intake->error)
        return ROUND_DONE;
    fail(accountant, intake->error);
    return ROUND_FAILED;
}

static void sample_rss(struct accountant *accountant)
{
    struct progress *progress = &accountant->progress;
    struct process_memory memory;
    progress->sampled_ns = progress->now_ns;
    /* Checked afterwards, since the figures could be those of the next image. */
    if (!procfs_memory(accountant->subject.directory, &memory) ||
        channel_is_deserted(&accountant->channel))
        return;
    if (memory.rss_peak_bytes > accountant->subject.rss_peak_bytes)
        accountant->subject.rss_peak_bytes = memory.rss_peak_bytes;
    progress->changed |= memory.rss_bytes != progress->rss_bytes;
    progress->rss_bytes = memory.rss_bytes;
    ledger_note_rss(accountant_ledger(accountant), progress->now_ns, memory.rss_bytes);
}

/* Notes what changes without an event. */
static void observe(struct accountant *accountant)
{
    struct progress *progress = &accountant->progress;
    struct wire_control *control = accountant->channel.control;
    bool begins_to_exit = !progress->exiting && atomic_load(&control->exiting);
    if (begins_to_exit) {
        progress->exiting = true;
        progress->active_ns = progress->now_ns;
    }
    progress->wants_trace |= atomic_load(&control->allocated) != 0;
    if (!progress->wants_trace)
        return;
    if (progress->paused != (atomic_load(&control->paused) != 0)) {
        progress->paused = !progress->paused;
        progress->changed = true;
        ledger_note_paused(accountant_ledger(accountant), progress->now_ns, progress->paused);
    }
    if (begins_to_exit || progress->now_ns - progress->sampled_ns >= RSS_PERIOD)
        sample_rss(accountant);
}

static bool flush_is_due(const struct accountant *accountant)
{
    const struct progress *progress = &accountant->progress;
    uint64_t age = progress->now_ns - accountant->identity.image.start_ns;
    if (!progress->wants_trace)
        return false;
    if (signals_take_warning())
        return true;
    if (progress->flushed_ns == 0)
        return age >= FIRST_FLUSH;
    /* While nothing changes, a rare flush shows readers that time goes by. */
    uint64_t period = progress->changed ? FLUSH_PERIOD : clamp(age / 16, SECOND, 600 * SECOND);
    return progress->now_ns - progress->flushed_ns >= period;
}

/* The program's writes wake nobody, which keeps them cheap: we come back by ourselves, the sooner
 * the more there was to do. */
static void rest(struct accountant *accountant, uint32_t rung)
{
    struct channel *channel = &accountant->channel;
    const struct progress *progress = &accountant->progress;
    size_t piped = accountant->intake.piped_bytes;
    if (piped > channel->pipe_capacity / 2) {
        channel_grow_pipe(channel);
        return;
    }
    uint64_t idle = progress->now_ns - progress->active_ns;
    /* All that is left to happen, most likely. The doorbell is heard a little late meanwhile. */
    if (progress->exiting && idle < 100 * MILLISECOND && subject_await_death(&accountant->subject))
        return;
    bool hurry = piped > channel->pipe_capacity / 8;
    channel_wait(channel, rung,
                 clamp(idle / 8, hurry ? 200 * MICROSECOND : MILLISECOND, 50 * MILLISECOND));
}

static bool finish(struct accountant *accountant)
{
    struct ending ending = subject_ending(&accountant->subject, accountant->channel.control);
    /* A later image may have spoken up while we looked. */
    requests_receive(accountant);
    if (accountant->subject.has_successor)
        ending = (struct ending){ENDING_EXEC, 0, ending.rss_peak_bytes};
    requests_close(&accountant->requests, "the process has ended");
    if (accountant->progress.wants_trace &&
        !ledger_finish(accountant_ledger(accountant), accountant->progress.now_ns, &ending))
        return fail(accountant, ledger_error(accountant->ledger));
    runner_report(accountant, REPORT_FINISHED, ending.kind == ENDING_EXEC ? REPORT_EXECED : 0);
    return true;
}

/* When process 1 ends, the kernel kills all others in its namespace. So it waits for us in exit. */
static bool is_init_and_exiting(const struct accountant *accountant)
{
    return accountant->subject.pid == 1 && atomic_load(&accountant->channel.control->exiting);
}

/* A child that shares the image's memory keeps the segment attached, so the process counts too. */
static bool image_has_ended(const struct accountant *accountant)
{
    return accountant->subject.has_successor || is_init_and_exiting(accountant) ||
           subject_is_dead(&accountant->subject) || channel_is_deserted(&accountant->channel);
}

bool accountant_follow(struct accountant *accountant)
{
    for (;;) {
        /* All that is learned before the collection is then backed by the events that led to it. */
        uint32_t rung = atomic_load(&accountant->channel.control->doorbell);
        atomic_fetch_add(&accountant->channel.control->heartbeat, 1);
        bool runner_waits = runner_receive(&accountant->runner, &accountant->subject);
        requests_receive(accountant);
        bool ended = image_has_ended(accountant);
        accountant->progress.now_ns = monotonic_ns();

        enum round_result result = take_events(accountant);
        if (result == ROUND_FORKED)
            continue;
        if (result == ROUND_FAILED)
            return false;
        observe(accountant);
        if (!requests_serve(accountant))
            return false;
        if (ended)
            return finish(accountant);
        if (flush_is_due(accountant) || (runner_waits && accountant->progress.wants_trace)) {
            if (!accountant_flush(accountant))
                return false;
            if (accountant->intake.piped_bytes == 0)
                intake_trim(&accountant->intake);
        }
        if (runner_waits)
            runner_report(accountant, REPORT_LIVES_ON, 0);
        rest(accountant, rung);
    }
}

void accountant_give_up(struct accountant *accountant)
{
    bool program_listens =
        !image_has_ended(accountant) && !atomic_load(&accountant->channel.control->exiting);
    channel_fail(&accountant->channel, accountant->failure);
    requests_close(&accountant->requests, accountant->failure);
    if (accountant->progress.wants_trace) {
        struct ending ending = {ENDING_GIVEN_UP, 0, accountant->subject.rss_peak_bytes};
        ledger_finish(accountant_ledger(accountant), monotonic_ns(), &ending);
    }
    if (program_listens)
        accountant->failure[0] = '\0';
    runner_report(accountant, REPORT_FINISHED, REPORT_GAVE_UP);
}
