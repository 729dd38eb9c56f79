#include "tracer/emit/scan/scan.h"

#include <errno.h>

#include "libbfm/observer.h"
#include "tracer/emit/events/events.h"
#include "tracer/emit/scan/roots.h"
#include "tracer/emit/scan/signal.h"
#include "tracer/emit/unwind/full_walk.h"

#define ATTEMPTS_AT_EXIT 20

/* Enough for the rest of exit. Bounded, since that may need a lock of the waiting thread's. */
#define LINGER_MS 1000

static _Atomic bool scanning;
static _Atomic bool exiting;

static void on_signal(int number, siginfo_t *info, void *context);

static void emit_lost(struct address_range block, uintptr_t root, void *sender)
{
    struct wire_lost event = {
        .address = block.start, .size = block.end - block.start, .root = root};
    emit_event(sender, WIRE_LOST, &event, sizeof event);
}

/* The events are sent while the world stands still, so that their addresses mean the same blocks to
 * the accountant. */
static void scan_frozen_heap(struct sender *sender, struct thread_roots own_roots, bool at_exit)
{
    ASSERT(atomic_load(&scanning));
    struct world world = {0};
    struct graph graph;
    bool succeeded = scan_signal_install(on_signal) && world_stop(&world);
    struct stopped_thread self = world_describe_self(own_roots, world.threads);
    world.threads = &self;
    succeeded = succeeded && graph_open(&graph) && roots_search(&graph, &world);

    emit_clock(sender);
    emit_value(sender, WIRE_SCAN_BEGIN, at_exit);
    if (succeeded)
        graph_visit_lost(&graph, emit_lost, sender);
    struct wire_scan_end end = {.succeeded = succeeded, .threads_unknown = world.unknown};
    emit_event(sender, WIRE_SCAN_END, &end, sizeof end);
    world_resume();
    scratch_release_all();
}

/* False if this is no moment for a scan: this thread, or another, is in the way. */
static bool try_scan(struct thread_roots own_roots, bool at_exit)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return false;
    bool is_ours = !atomic_exchange(&scanning, true);
    bool frozen = is_ours && bfm_heap_freeze();
    if (frozen) {
        atomic_store(&sender->control->scan_wanted, 0);
        scan_frozen_heap(sender, own_roots, at_exit);
        bfm_heap_thaw();
        accountant_ring(sender->control);
    }
    if (is_ours)
        atomic_store(&scanning, false);
    sender_leave(sender);
    return frozen;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    if (scan_signal_pass_on(number, info, context))
        return;
    int saved_errno = errno;
    const struct wire_control *control = tracing_control();
    if (!world_wait_if_stopping(context) && control && atomic_load(&control->scan_wanted))
        try_scan(context_roots(context), false);
    /* Not every call can be resumed. But at exit, the thread need never come back from it. */
    if (exiting && context_call_was_cut_short(context))
        nap(LINGER_MS);
    context_resume_wait(context);
    errno = saved_errno;
}

void scan_install(void)
{
    struct wire_control *control = tracing_control();
    if (control && scan_signal_install(on_signal))
        atomic_store(&control->scan_signal_ready, 1);
}

void scan_reset(void)
{
    scanning = exiting = false;
    world_reset();
}

void scan_at_exit(uintptr_t exit_function)
{
    /* The frames of exit are mostly padding, full of what the program's own frames left there.
     * If its caller is not found they count too, along with the registers that this saves in our frame. */
    __builtin_unwind_init();
    struct caller_state state = {.sp = (uintptr_t)&state};
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    full_walk_find_caller(&sender->unwinder.full, &sender->unwinder.stack, exit_function,
                         &state);
    sender_leave(sender);

    struct address_range preserved = {(uintptr_t)state.preserved, (uintptr_t)(&state + 1)};
    struct thread_roots roots = {state.sp, {preserved}};
    exiting = true;
    for (unsigned attempt = 0; attempt < ATTEMPTS_AT_EXIT; attempt++) {
        uint64_t mask = block_all_signals();
        bool done = try_scan(roots, true);
        restore_signals(mask);
        if (done || !tracing_control())
            return;
        nap(10);
    }
}
