#include "tracer/emit/reporter.h"

#include <errno.h>
#include <pthread.h>

#include "tracer/emit/own_memory.h"
#include "tracer/emit/pipe.h"
#include "tracer/emit/segments.h"

#define FEWEST_BETWEEN_SEARCHES 8

THREAD_LOCAL struct thread_state this_thread;

static struct reporter *_Atomic reporters;
static _Atomic uint32_t slot_lock;
static pthread_key_t exit_key;

void reporter_give_back(struct reporter *reporter)
{
    this_thread.reporter = NULL;
    /* Release: the next thread goes on where this one left the slot. */
    atomic_store_explicit(&reporter->owner, 0, memory_order_release);
}

static void on_thread_exit(void *unused)
{
    (void)unused;
    set_busy(true);
    this_thread.has_exited = true;
    if (this_thread.reporter)
        reporter_give_back(this_thread.reporter);
    set_busy(false);
}

bool reporters_prepare(void)
{
    return pthread_key_create(&exit_key, on_thread_exit) == 0;
}

void reporters_reset(void)
{
    for (struct reporter *reporter = reporters; reporter; reporter = reporter->next) {
        reporter->slot = NULL;
        reporter->owner = 0;
    }
    this_thread.reporter = NULL;
    slot_lock = 0;
}

static struct reporter *reuse_reporter(int thread)
{
    for (struct reporter *reporter = atomic_load(&reporters); reporter; reporter = reporter->next) {
        int owner = atomic_load_explicit(&reporter->owner, memory_order_relaxed);
        if (owner == 0 && atomic_compare_exchange_strong(&reporter->owner, &owner, thread))
            return reporter;
    }
    return NULL;
}

/* A thread whose first event comes after its key destructors cannot give its reporter back. Such
 * reporters are looked for each time that as many have been added as were in use. */
static void reclaim_from_finished_threads(const struct wire_control *control)
{
    static _Atomic int additions_until_search = FEWEST_BETWEEN_SEARCHES;
    if (atomic_fetch_sub(&additions_until_search, 1) != 1)
        return;
    int in_use = 0;
    int reclaimed = 0;
    for (struct reporter *reporter = atomic_load(&reporters); reporter; reporter = reporter->next) {
        int owner = atomic_load(&reporter->owner);
        if (owner != 0 && syscall(SYS_tgkill, control->pid, owner, 0) != 0 && errno == ESRCH)
            reclaimed += atomic_compare_exchange_strong(&reporter->owner, &owner, 0);
        else
            in_use++;
    }
    atomic_store(&additions_until_search, reclaimed > 0 ? 1 : in_use + FEWEST_BETWEEN_SEARCHES);
}

static struct reporter *add_reporter(int thread)
{
    struct reporter *reporter = own_memory_take(sizeof *reporter);
    if (!reporter) {
        tracing_abandon("no memory to trace another thread", NULL);
        return NULL;
    }
    reporter->owner = thread;
    reporter->next = atomic_load(&reporters);
    while (!atomic_compare_exchange_weak(&reporters, &reporter->next, reporter)) {
    }
    return reporter;
}

static bool give_slot(struct reporter *reporter, struct wire_control *control)
{
    /* A collector that stops threads by signal must not stop the holder of this lock. */
    uint64_t mask = block_all_signals();
    take_lock(&slot_lock);
    reporter->slot = tracing_control() ? segments_add_slot(control, &reporter->slot_number) : NULL;
    drop_lock(&slot_lock);
    restore_signals(mask);
    reporter->control = control;
    reporter->fill = reporter->written = 0;
    return reporter->slot != NULL;
}

static struct reporter *find_reporter(struct wire_control *control)
{
    /* A child of vfork borrows the thread's state, so its reporter outlives it. */
    int thread = tracing_own_control() ? (int)syscall(SYS_gettid) : control->pid;
    struct reporter *reporter = reuse_reporter(thread);
    if (!reporter) {
        reclaim_from_finished_threads(control);
        reporter = reuse_reporter(thread);
    }
    if (!reporter)
        reporter = add_reporter(thread);
    return reporter && (reporter->slot || give_slot(reporter, control)) ? reporter : NULL;
}

struct reporter *reporter_take(struct wire_control *control)
{
    int saved_errno = errno;
    struct reporter *reporter = find_reporter(control);
    if (reporter) {
        unwinder_init(&reporter->unwinder);
        reporter->events_until_clock = 0;
        reporter->is_borrowed = this_thread.has_exited;
        this_thread.reporter = reporter;
        /* This never allocates: the key is one of the first, which glibc stores in place. */
        if (!this_thread.has_exited)
            pthread_setspecific(exit_key, reporter);
    }
    errno = saved_errno;
    return reporter;
}

void reporter_flush(struct reporter *reporter)
{
    pipe_send_batch(reporter->control, reporter->slot, reporter->slot_number);
    atomic_store(&reporter->slot->start, reporter->written);
    /* The accountant must see `start` move before it can see the batch change. */
    atomic_thread_fence(memory_order_seq_cst);
    reporter->fill = 0;
}
