#include "tracer/emit/fork.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>

#include "tracer/emit/events/announce.h"
#include "tracer/emit/events/events.h"
#include "tracer/emit/sample.h"
#include "tracer/emit/scan/scan.h"
#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/transport/segments.h"

/* An accountant that has made this many rounds has read the event, and cannot reach the segment. */
#define ROUNDS_TO_ADOPT 16

/* One fork at a time, or a child would also inherit its sibling's segment and keep it alive. */
static _Atomic uint32_t fork_lock;

static THREAD_LOCAL bool holds_fork_lock;
static THREAD_LOCAL struct wire_control *child_control;

static THREAD_LOCAL sigset_t mask_before_fork;

/* A handler that forks, as one for SIGCHLD may, would wait for the lock that its own thread holds.
 * A fault cannot be put off. */
static void hold_signals_back(void)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    sigset_t held;
    sigfillset(&held);
    for (size_t i = 0; i < COUNT(faults); i++)
        sigdelset(&held, faults[i]);
    pthread_sigmask(SIG_BLOCK, &held, &mask_before_fork);
}

static void end_fork(void)
{
    child_control = NULL;
    holds_fork_lock = false;
    pthread_sigmask(SIG_SETMASK, &mask_before_fork, NULL);
}

static void announce_child(struct sender *sender)
{
    const struct wire_control *parent = sender->control;
    child_control = segments_create();
    if (!child_control)
        return;
    child_control->accountant_pid = atomic_load(&parent->accountant_pid);
    child_control->paused = atomic_load(&parent->paused);
    child_control->scan_signal_ready = atomic_load(&parent->scan_signal_ready);
    emit_clock(sender);
    emit_value(sender, WIRE_FORK, (uint64_t)child_control->segment_ids[0]);
    accountant_ring(sender->control);
}

static void before_fork(void)
{
    int saved_errno = errno;
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    hold_signals_back();
    take_lock(&fork_lock);
    holds_fork_lock = true;
    announce_child(sender);
    sender_leave(sender);
    errno = saved_errno;
}

/* The segment would vanish with a child that ends before the accountant has attached it. */
static bool wait_for_adoption(struct wire_control *control)
{
    struct patience patience = {0};
    uint32_t first_round = atomic_load(&control->heartbeat);
    while (!accountant_await_tick(control, &child_control->adopted, 0, &patience))
        if (!tracing_control() || atomic_load(&control->heartbeat) - first_round > ROUNDS_TO_ADOPT)
            return false;
    return true;
}

static void disown_child(void)
{
    strcpy(child_control->failure, "the accountant could not follow a fork");
    atomic_store(&child_control->state, WIRE_FAILED);
}

static void in_parent(void)
{
    if (!holds_fork_lock)
        return;
    int saved_errno = errno;
    struct wire_control *control = tracing_control();
    if (child_control) {
        if (!control || !wait_for_adoption(control))
            disown_child();
        segments_detach(child_control);
    }
    drop_lock(&fork_lock);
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

static void in_child(void)
{
    int saved_errno = errno;
    tracing_begin(NULL);
    pipe_close();
    if (child_control)
        begin_own_trace(child_control);
    else if (holds_fork_lock)
        tracing_abandon("cannot get System V shared memory for a forked child (see ipcs -l)", NULL);
    fork_lock = 0;
    if (holds_fork_lock)
        end_fork();
    errno = saved_errno;
}

void fork_install(void)
{
    pthread_atfork(before_fork, in_parent, in_child);
}
