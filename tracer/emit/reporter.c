#include "tracer/emit/reporter.h"

#include <errno.h>
#include <pthread.h>

#include "tracer/emit/own_memory.h"
#include "tracer/emit/pipe.h"
#include "tracer/emit/segments.h"

THREAD_LOCAL struct thread_state this_thread;

static struct reporter *_Atomic reporters;
static _Atomic uint32_t slot_lock;
static pthread_key_t exit_key;

void reporter_give_back(struct reporter *reporter)
{
    this_thread.reporter = NULL;
    /* Release: the next thread goes on where this one left the slot. */
    atomic_store_explicit(&reporter->is_taken, false, memory_order_release);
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
        reporter->is_taken = false;
    }
    this_thread.reporter = NULL;
    slot_lock = 0;
}

static struct reporter *reuse_reporter(void)
{
    for (struct reporter *reporter = atomic_load(&reporters); reporter; reporter = reporter->next)
        if (!atomic_load_explicit(&reporter->is_taken, memory_order_relaxed) &&
            !atomic_exchange(&reporter->is_taken, true))
            return reporter;
    return NULL;
}

static struct reporter *add_reporter(void)
{
    struct reporter *reporter = own_memory_take(sizeof *reporter);
    if (!reporter) {
        tracing_abandon("no memory to trace another thread", NULL);
        return NULL;
    }
    reporter->is_taken = true;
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
    struct reporter *reporter = reuse_reporter();
    if (!reporter)
        reporter = add_reporter();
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
