#include "tracer/accountant/fork.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/accountant/signals.h"
#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"

static void leave_parent(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    signals_ring(NULL);
    channel_detach(&recording->channel);
    process_close(&recording->process);
    close_descriptor(&accountant->runner.socket);
    requests_close(&accountant->requests, NULL);
    intake_reset(&accountant->intake);
}

/* The child's pid, or 0 if the fork failed or the child died before it could tell. */
static int await_child(const struct channel *channel)
{
    for (uint64_t nap = 2 * MILLISECOND;; nap += nap < 20 * MILLISECOND ? nap / 2 : 0) {
        uint32_t rung = atomic_load(&channel->control->doorbell);
        atomic_fetch_add(&channel->control->heartbeat, 1);
        bool deserted = channel_is_deserted(channel);
        int pid = atomic_load(&channel->control->pid);
        if (pid != 0 || deserted)
            return pid;
        channel_wait(channel, rung, nap);
    }
}

static void turn_to_child(struct accountant *accountant)
{
    struct recording *recording = &accountant->recording;
    channel_take_life(&recording->channel);
    int pid = await_child(&recording->channel);
    if (pid == 0)
        _exit(0);

    struct image *image = &recording->identity.image;
    image->parent_pid = image->pid;
    image->pid = pid;
    image->start_ns = recording->channel.control->start_ns;
    process_open(&recording->process, pid);
    if (recording->process.directory >= 0 &&
        !process_was_forked_at(&recording->process, image->start_ns))
        process_close(&recording->process);
    recording_open_surveyor(recording);
    recording->state = (struct image_state){.forked = true, .ledger_is_parents = true};
    accountant_go_live(accountant);
}

bool accountant_fork(struct accountant *accountant, int segment_id)
{
    struct recording *recording = &accountant->recording;
    struct channel child;
    if (!channel_attach(&child, segment_id))
        return false;
    if (child.control->version != WIRE_VERSION || atomic_load(&child.control->adopted)) {
        channel_detach(&child);
        return false;
    }
    atomic_store(&child.control->accountant_pid, getpid());
    futex_publish(&child.control->adopted, 1);

    /* Connected here, so that `bfm run` knows of the child before the parent can report its end. */
    struct runner runner = runner_connect();
    pid_t pid = fork();
    if (pid == 0) {
        leave_parent(accountant);
        recording->channel = child;
        accountant->runner = runner;
        turn_to_child(accountant);
        return true;
    }
    if (pid < 0) {
        char failure[FAILURE_BYTES];
        snprintf(failure, sizeof failure, "cannot start an accountant for a forked process: %s",
                 strerror(errno));
        channel_fail(&child, failure);
    }
    close_descriptor(&runner.socket);
    channel_detach(&child);
    return false;
}
