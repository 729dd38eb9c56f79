#include "tracer/accountant/recording.h"

#include <stdio.h>

#include "tracer/common/clock.h"

#define RSS_PERIOD (10 * MILLISECOND)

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

static void read_rss(struct recording *recording)
{
    struct image_state *state = &recording->state;
    struct process_memory memory;
    state->rss_read_ns = state->now_ns;
    /* Checked afterwards, since the figures could be those of the next image. */
    if (!procfs_memory(recording->process.directory, &memory) ||
        channel_is_deserted(&recording->channel))
        return;
    if (memory.rss_peak_bytes > recording->process.rss_peak_bytes)
        recording->process.rss_peak_bytes = memory.rss_peak_bytes;
    state->changed |= memory.rss_bytes != state->rss_bytes;
    state->rss_bytes = memory.rss_bytes;
    ledger_note_rss(recording_ledger(recording), state->now_ns, memory.rss_bytes);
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
    if (state->paused != (atomic_load(&control->paused) != 0)) {
        state->paused = !state->paused;
        state->changed = true;
        ledger_note_paused(recording_ledger(recording), state->now_ns, state->paused);
    }
    if (begins_to_exit || state->now_ns - state->rss_read_ns >= RSS_PERIOD)
        read_rss(recording);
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
