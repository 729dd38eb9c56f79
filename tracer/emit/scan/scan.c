#include "tracer/emit/scan/scan.h"

#include <errno.h>

#include "libbfm/observer.h"
#include "tracer/emit/base/settings.h"
#include "tracer/emit/scan/copy.h"
#include "tracer/emit/scan/scratch.h"
#include "tracer/emit/scan/search.h"
#include "tracer/emit/scan/signal.h"
#include "tracer/emit/unwind/full_walk.h"

#define ATTEMPTS_AT_EXIT 20

/* Enough for the rest of exit. Bounded, since that may need a lock of the waiting thread's. */
#define LINGER_MS 1000

/* A shorter run does not even ask for advice, and none waits longer for it. */
#define LEAST_AGE_NS     UINT64_C(200000000)
#define TICKS_FOR_ADVICE 10

static _Atomic bool scanning;
static _Atomic bool exiting;

static void on_signal(int number, siginfo_t *info, void *context);

/* The events are sent while the world stands still, so that their addresses mean the same blocks to
 * the accountant. */
static enum wire_obstacle scan_frozen_heap(struct sender *sender, struct thread_roots own_roots,
                                           enum wire_occasion occasion)
{
    ASSERT(atomic_load(&scanning));
    struct world world =
        scan_signal_install(on_signal) ? world_stop() : (struct world){.obstacle = WIRE_SECCOMP};
    struct stopped_thread self = world_describe_self(own_roots, world.threads);
    world.threads = &self;
    enum wire_obstacle obstacle = search_heap(sender, &world, occasion);
    world_resume();
    scratch_release_all();
    return obstacle;
}

static enum wire_obstacle scan_alone(struct sender *sender, struct thread_roots own_roots,
                                     enum wire_occasion occasion)
{
    if (occasion == WIRE_UNASKED)
        return copy_and_scan(sender, own_roots) ? WIRE_NO_OBSTACLE : WIRE_BUSY;
    if (!bfm_heap_freeze())
        return WIRE_BUSY;
    atomic_store(&sender->control->scan_wanted, 0);
    enum wire_obstacle obstacle = scan_frozen_heap(sender, own_roots, occasion);
    bfm_heap_thaw();
    accountant_ring(sender->control);
    return obstacle;
}

/* False if this is no moment for a scan: this thread, or another, is in the way. */
static bool try_scan(struct thread_roots own_roots, enum wire_occasion occasion)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return false;
    enum wire_obstacle obstacle = WIRE_BUSY;
    if (!atomic_exchange(&scanning, true)) {
        obstacle = scan_alone(sender, own_roots, occasion);
        atomic_store(&scanning, false);
    }
    if (occasion == WIRE_AT_END)
        atomic_store(&sender->control->scan_obstacle, obstacle);
    sender_leave(sender);
    return obstacle != WIRE_BUSY;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    if (scan_signal_pass_on(number, info, context))
        return;
    int saved_errno = errno;
    const struct wire_control *control = tracing_control();
    if (!world_wait_if_stopping(context) && control && atomic_load(&control->scan_wanted))
        try_scan(context_roots(context), WIRE_ON_REQUEST);
    /* Not every call can be resumed. But at exit, the thread need never come back from it. */
    if (exiting && context_call_was_cut_short(context))
        nap(LINGER_MS);
    context_resume_wait(context, blocked_call_in(info));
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

/* Makes no system call but those that any lock takes: the process may be in a sandbox. */
static bool is_permitted(enum wire_occasion occasion)
{
    struct wire_control *control = tracing_own_control();
    if (!control)
        return false;
    struct patience patience = {0};
    atomic_store(&control->scan_obstacle, WIRE_BUSY);
    atomic_store(&control->scan_proposed, occasion);
    for (unsigned ticks = 1;
         !accountant_await_tick(control, &control->scan_proposed, occasion, &patience); ticks++)
        if (tracing_control() != control || (occasion == WIRE_UNASKED && ticks == TICKS_FOR_ADVICE))
            return false;
    return atomic_load(&control->scan_obstacle) == WIRE_NO_OBSTACLE;
}

static struct address_range preserved_in(const struct caller_state *state)
{
    return (struct address_range){(uintptr_t)state->preserved, (uintptr_t)(state + 1)};
}

static void scan_below(uintptr_t exit_function, uintptr_t destructor, enum wire_occasion occasion)
{
    /* The frames of exit are mostly padding, full of what the program's own frames left there.
     * If its caller is not found they count too, along with the registers that this saves in our
     * frame. */
    __builtin_unwind_init();
    struct caller_state state = {.sp = (uintptr_t)&state}, in_exit = {0};
    struct sender *sender = is_permitted(occasion) ? sender_enter() : NULL;
    if (!sender)
        return;
    full_walk_find_caller(&sender->unwinder.full, &sender->unwinder.stack, exit_function, &state);
    if (destructor)
        full_walk_find_caller(&sender->unwinder.full, &sender->unwinder.stack, destructor,
                              &in_exit);
    sender_leave(sender);

    struct thread_roots roots = {state.sp, {preserved_in(&state), preserved_in(&in_exit)}};
    exiting = occasion == WIRE_AT_END;
    for (unsigned attempt = 0; attempt < ATTEMPTS_AT_EXIT; attempt++) {
        uint64_t mask = block_all_signals();
        bool done = try_scan(roots, occasion);
        restore_signals(mask);
        if (done || !tracing_control())
            return;
        nap(10);
    }
}

void scan_at_exit(uintptr_t exit_function)
{
    if (settings.scan_at_exit)
        scan_below(exit_function, 0, WIRE_AT_END);
}

void scan_unasked(uintptr_t exit_function, uintptr_t destructor)
{
    const struct wire_control *control = tracing_control();
    int saved_errno = errno;
    if (control && !settings.scan_at_exit && !settings.never_scan_unasked &&
        monotonic_ns() - control->start_ns >= LEAST_AGE_NS)
        scan_below(exit_function, destructor, WIRE_UNASKED);
    errno = saved_errno;
}

bool scan_at_signal(const ucontext_t *context)
{
    enum wire_occasion occasion = settings.scan_at_exit ? WIRE_AT_END : WIRE_UNASKED;
    if (!is_permitted(occasion))
        return true;
    uint64_t mask = block_all_signals();
    exiting = occasion == WIRE_AT_END;
    bool done = try_scan(context_roots(context), occasion);
    restore_signals(mask);
    return done;
}
