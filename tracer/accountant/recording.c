#include "tracer/accountant/recording.h"

#include <signal.h>
#include <stdio.h>

#include "tracer/common/clock.h"

#define RSS_PERIOD    (10 * MILLISECOND)
#define LIMITS_PERIOD SECOND

/* The pause after a survey, as a multiple of its cost: 2% of a core, but more in the first second,
 * so that a short run has a few. */
#define YOUNG_PAUSE     10
#define OLD_PAUSE       50
#define AGE_PER_PAUSE   (25 * MILLISECOND)
#define SURVEYS_PER_RUN 256

bool recording_fail(struct recording *recording, const char *failure)
{
    snprintf(recording->failure, sizeof recording->failure, "%s", failure);
    return false;
}

struct ledger *recording_ledger(struct recording *recording)
{
    if (recording->state.ledger_is_parents)
        ledger_inherit(recording->ledger, &recording->identity.image);
    recording->state.ledger_is_parents = false;
    return recording->ledger;
}

bool recording_flush(struct recording *recording)
{
    struct image_state *state = &recording->state;
    state->wants_trace = true;
    state->changed = false;
    state->flushed_ns = state->now_ns;
    return ledger_flush(recording_ledger(recording), state->now_ns) ||
           recording_fail(recording, ledger_error(recording->ledger));
}

void recording_read_rss(struct recording *recording)
{
    struct image_state *state = &recording->state;
    struct process_memory memory;
    const struct wire_control *control = recording->channel.control;
    uint64_t peak_at_exit = atomic_load(&control->exiting) ? control->rss_peak_at_exit : 0;
    if (state->rss_read_ns == state->now_ns && peak_at_exit <= recording->process.rss_peak_bytes)
        return;
    state->rss_read_ns = state->now_ns;
    /* Checked afterwards, since the figures could be those of the next image. */
    if (!procfs_memory(recording->process.directory, &memory) ||
        channel_is_deserted(&recording->channel))
        memory = (struct process_memory){state->rss_bytes, 0};
    if (atomic_load(&control->exiting))
        memory.rss_peak_bytes = MAX_OF(memory.rss_peak_bytes, control->rss_peak_at_exit);
    bool has_new_peak = memory.rss_peak_bytes > recording->process.rss_peak_bytes;
    if (has_new_peak)
        recording->process.rss_peak_bytes = memory.rss_peak_bytes;
    state->rss_bytes = memory.rss_bytes;
    ledger_expect_rss(recording_ledger(recording), memory.rss_bytes,
                      has_new_peak ? memory.rss_peak_bytes : memory.rss_bytes);
}

static void note_rss(struct recording *recording)
{
    struct image_state *state = &recording->state;
    state->changed |= state->rss_bytes != state->rss_noted_bytes;
    state->rss_noted_bytes = state->rss_bytes;
    state->rss_noted_ns = state->now_ns;
    if (state->rss_bytes)
        ledger_note_rss(recording_ledger(recording), state->now_ns, state->rss_bytes);
}

void recording_open_surveyor(struct recording *recording)
{
    struct image *image = &recording->identity.image;
    surveyor_close(&recording->surveyor);
    /* A child's accounts begin with its parent's, so it has no surveys if that had none. */
    if (!image->survey_obstacle)
        image->survey_obstacle =
            surveyor_open(&recording->surveyor, recording->process.directory, true);
    image->is_surveyed = !image->survey_obstacle;
}

void recording_survey(struct recording *recording)
{
    struct image_state *state = &recording->state;
    if (!recording->surveyor.is_open)
        return;
    uint64_t began = read_clock(CLOCK_THREAD_CPUTIME_ID);
    struct survey survey = {0};
    if (surveyor_take(&recording->surveyor, recording->channel.control, &survey))
        ledger_note_survey(recording_ledger(recording), state->now_ns, &survey);
    survey_free(&survey);
    uint64_t cost = read_clock(CLOCK_THREAD_CPUTIME_ID) - began;
    uint64_t age = monotonic_ns() - recording->identity.image.start_ns;
    uint64_t pause = MIN_OF(YOUNG_PAUSE + age / AGE_PER_PAUSE, OLD_PAUSE);
    state->next_survey_ns =
        state->now_ns + MAX_OF(cost * pause, MIN_OF(age / SURVEYS_PER_RUN, SECOND));
    state->unchanged_surveys = state->has_changed_since_survey ? 0 : state->unchanged_surveys + 1;
    state->has_changed_since_survey = false;
}

/* The ledger believes some things only when two surveys agree, so one more follows the last change.
 */
static bool survey_is_due(const struct image_state *state)
{
    return state->now_ns >= state->next_survey_ns &&
           (state->has_changed_since_survey || state->unchanged_surveys == 0);
}

void recording_read_limits(struct recording *recording)
{
    struct image_state *state = &recording->state;
    limits_read(&state->limits, recording->process.directory, state->now_ns);
    ledger_note_limits(recording->ledger, state->limits.limits);
}

void recording_observe(struct recording *recording)
{
    struct image_state *state = &recording->state;
    struct wire_control *control = recording->channel.control;
    bool begins_to_exit = !state->exiting && atomic_load(&control->exiting);
    if (begins_to_exit) {
        state->exiting = true;
        state->active_ns = state->now_ns;
    }
    state->wants_trace |= atomic_load(&control->allocated) != 0;
    if (!state->wants_trace)
        return;
    if (state->now_ns - state->limits.read_ns >= LIMITS_PERIOD)
        recording_read_limits(recording);
    if (state->paused != (atomic_load(&control->paused) != 0)) {
        state->paused = !state->paused;
        state->changed = true;
        ledger_note_paused(recording_ledger(recording), state->now_ns, state->paused);
    }
    if (!begins_to_exit && state->now_ns - state->rss_noted_ns < RSS_PERIOD)
        return;
    recording_read_rss(recording);
    state->has_changed_since_survey |= state->rss_bytes != state->rss_noted_bytes;
    if (survey_is_due(state))
        recording_survey(recording);
    note_rss(recording);
}

/* When process 1 ends, the kernel kills all others in its namespace. So it waits for us in exit. */
static bool is_init_and_exiting(const struct recording *recording)
{
    return recording->process.pid == 1 && atomic_load(&recording->channel.control->exiting);
}

/* A child that shares the image's memory keeps the segment attached, so the process counts too. */
bool recording_has_ended(const struct recording *recording)
{
    return recording->process.has_successor || is_init_and_exiting(recording) ||
           process_is_dead(&recording->process) || channel_is_deserted(&recording->channel);
}

struct ending recording_ending(struct recording *recording)
{
    struct ending ending = process_ending(&recording->process, recording->channel.control);
    bool may_be_sigkill = ending.code == SIGKILL || ending.code == 0;
    if (ending.kind == ENDING_SIGNAL && may_be_sigkill && recording->state.wants_trace) {
        recording_read_limits(recording);
        ending.is_oom_kill = limits_saw_oom_kill(&recording->state.limits);
    }
    return ending;
}
