/* Gives a forked child a trace of its own. The parent makes the child's shared memory and tells its
 * accountant, which forks too, and so knows every block that the child has inherited. */
#include <errno.h>
#include <string.h>

#include "libbfm/observer.h"
#include "tracer/emit/events/announce.h"
#include "tracer/emit/events/events.h"
#include "tracer/emit/sample.h"
#include "tracer/emit/scan/scan.h"
#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/transport/segments.h"

/* An accountant that has made this many rounds has read the event, and cannot reach the segment. */
#define ROUNDS_TO_ADOPT 16

#define NO_MEMORY "a forked child is not traced, for want of System V shared memory (see ipcs -l)"
#define FORBIDDEN "a forked child is not traced, as a seccomp filter forbids System V shared memory"

static THREAD_LOCAL struct {
    bool is_under_way;
    struct wire_control *child;
    uint64_t mask_before;
} this_fork;

static void end_fork(void)
{
    this_fork.is_under_way = false;
    restore_signals(this_fork.mask_before);
}

static const char *why_untraced(void)
{
    return segments_are_allowed() ? NO_MEMORY : FORBIDDEN;
}

static struct wire_control *announce_child(struct sender *sender)
{
    const struct wire_control *parent = sender->control;
    struct wire_control *child = segments_create();
    if (!child) {
        emit_text(sender, WIRE_UNSEEN, why_untraced());
        return NULL;
    }
    child->accountant_pid = atomic_load(&parent->accountant_pid);
    child->paused = atomic_load(&parent->paused);
    child->scan_signal_ready = atomic_load(&parent->scan_signal_ready);
    emit_clock(sender);
    emit_value(sender, WIRE_FORK, (uint64_t)child->segment_ids[0]);
    accountant_ring(sender->control);
    return child;
}

/* A handler that forks, as one for SIGCHLD may, would wait at the gate that its own thread has
 * closed, so signals are held back. The heap's locks are ours by now: we wait for no thread that a
 * garbage collector has stopped, while that collector waits for us to take its signal. */
void bfm_observe_fork(void)
{
    if (!tracing_control() || this_thread.busy)
        return;
    int saved_errno = errno;
    this_fork.mask_before = block_signals_but_faults();
    this_fork.is_under_way = true;
    this_fork.child = NULL;
    fork_gate_close();
    struct sender *sender = sender_enter();
    if (sender) {
        this_fork.child = announce_child(sender);
        sender_leave(sender);
    }
    errno = saved_errno;
}

/* The segment would vanish with a child that ends before the accountant has attached it. */
static bool wait_for_adoption(struct wire_control *control, struct wire_control *child)
{
    struct patience patience = {0};
    uint32_t first_round = atomic_load(&control->heartbeat);
    while (!accountant_await_tick(control, &child->adopted, 0, &patience))
        if (!tracing_control() || atomic_load(&control->heartbeat) - first_round > ROUNDS_TO_ADOPT)
            return false;
    return true;
}

static void hand_over(struct wire_control *child)
{
    struct wire_control *control = tracing_control();
    if (!control || !wait_for_adoption(control, child)) {
        strcpy(child->failure, "the accountant could not follow a fork");
        atomic_store(&child->state, WIRE_FAILED);
    }
    segments_detach(child);
}

void bfm_observe_fork_parent(void)
{
    if (!this_fork.is_under_way)
        return;
    int saved_errno = errno;
    if (this_fork.child)
        segments_keep_from_siblings(this_fork.child);
    fork_gate_open();
    if (this_fork.child)
        hand_over(this_fork.child);
    end_fork();
    errno = saved_errno;
}

static void begin_own_trace(struct wire_control *control)
{
    segments_adopt(control);
    senders_reset();
    sample_restart();
    scan_reset();
    pipe_open(control);
    atomic_store(&control->pid, (int32_t)syscall(SYS_getpid));
    tracing_begin(control);
    accountant_ring(control);
    /* Other threads may have announced locations too late for the child's accountant. */
    if (!announce_afresh())
        tracing_abandon("no memory to trace a forked child", NULL);
}

void bfm_observe_fork_child(void)
{
    int saved_errno = errno;
    tracing_begin(NULL);
    pipe_close();
    fork_gate_open();
    if (this_fork.is_under_way) {
        if (this_fork.child)
            begin_own_trace(this_fork.child);
        else
            tracing_abandon(why_untraced(), NULL);
        end_fork();
    }
    errno = saved_errno;
}
