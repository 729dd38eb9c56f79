#include "tracer/emit/reporter.h"

#include <errno.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "tracer/emit/own_memory.h"
#include "tracer/emit/pipe.h"
#include "tracer/emit/segments.h"

#define FEWEST_BETWEEN_SEARCHES 8
#define MOST_DEPUTIES           256
#define RETIRED                 (-1) /* as an owner */

THREAD_LOCAL struct thread_state this_thread;

static struct reporter *_Atomic reporters;
static _Atomic uint32_t slot_lock;
static pthread_key_t exit_key;

void reporters_give_back(void)
{
    set_busy(true);
    for (struct reporter *reporter = this_thread.reporter, *deputy; reporter; reporter = deputy) {
        deputy = reporter->deputy;
        /* Release: the next thread goes on where this one left the slot. */
        atomic_store_explicit(&reporter->owner, 0, memory_order_release);
    }
    this_thread.reporter = NULL;
    set_busy(false);
}

static void on_thread_exit(void *unused)
{
    (void)unused;
    this_thread.has_exited = true;
    reporters_give_back();
}

bool reporters_prepare(void)
{
    return pthread_key_create(&exit_key, on_thread_exit) == 0;
}

static void cover_with_blank_memory(const void *start, size_t size)
{
    uintptr_t first = (uintptr_t)start & ~(getauxval(AT_PAGESZ) - 1);
    raw_mmap((void *)first, (uintptr_t)start + size - first, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
}

/* If a signal handler has forked, the child may return from it into the tracer, which goes on with
 * addresses in the parent's shared memory. What it writes there is of no further use. */
static void retire_own_reporters(void)
{
    for (struct reporter *reporter = this_thread.reporter; reporter; reporter = reporter->deputy) {
        reporter->owner = RETIRED;
        cover_with_blank_memory(reporter->slot, sizeof *reporter->slot);
        if (!reporter->deputy)
            cover_with_blank_memory(reporter->control, sizeof *reporter->control);
    }
    this_thread.reporter = NULL;
}

void reporters_reset(void)
{
    retire_own_reporters();
    for (struct reporter *reporter = reporters; reporter; reporter = reporter->next) {
        if (reporter->owner == RETIRED)
            continue;
        reporter->slot = NULL;
        reporter->owner = 0;
    }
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
        if (owner > 0 && syscall(SYS_tgkill, control->pid, owner, 0) != 0 && errno == ESRCH)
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
    take_lock(&slot_lock);
    reporter->slot = tracing_control() ? segments_add_slot(control, &reporter->slot_number) : NULL;
    drop_lock(&slot_lock);
    reporter->control = control;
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

/* Its last user may have been cut off in the middle of an event, so the slot is believed. */
static void make_ready(struct reporter *reporter)
{
    reporter->written = atomic_load(&reporter->slot->written);
    reporter->fill = reporter->written - atomic_load(&reporter->slot->start);
    reporter->events_until_clock = 0;
    reporter->deputy = NULL;
    reporter->in_use = false;
    reporter->is_borrowed = this_thread.has_exited && !this_thread.reporter;
    unwinder_init(&reporter->unwinder);
}

/* The place of the thread's first reporter that is not in use, or of the next one that it gets. */
static struct reporter **idle_place(unsigned *in_use)
{
    struct reporter **place = &this_thread.reporter;
    for (*in_use = 0; *place && (*place)->in_use; ++*in_use)
        place = &(*place)->deputy;
    return place;
}

static struct reporter *extend_own_reporters(void)
{
    unsigned in_use;
    struct reporter **place = idle_place(&in_use);
    if (in_use > MOST_DEPUTIES)
        tracing_abandon("signal handlers keep jumping out of malloc or mmap", NULL);
    struct wire_control *control = tracing_control();
    if (*place || !control)
        return *place;
    struct reporter *reporter = find_reporter(control);
    if (!reporter)
        return NULL;
    make_ready(reporter);
    /* This never allocates: the key is one of the first, which glibc stores in place. */
    if (!this_thread.has_exited)
        pthread_setspecific(exit_key, reporter);
    return *place = reporter;
}

/* No handler may jump out of this, and a collector that stops threads by signal must not stop the
 * holder of the slots' lock. */
static struct reporter *extend_without_signals(void)
{
    int saved_errno = errno;
    uint64_t mask = block_all_signals();
    set_busy(true);
    struct reporter *reporter = extend_own_reporters();
    if (reporter)
        set_in_use(reporter, true);
    set_busy(false);
    restore_signals(mask);
    errno = saved_errno;
    return reporter;
}

struct reporter *reporter_take(void)
{
    unsigned in_use;
    struct reporter *reporter = *idle_place(&in_use);
    if (!reporter)
        return extend_without_signals();
    set_in_use(reporter, true);
    return reporter;
}

struct reporter *reporter_current(void)
{
    struct reporter *current = NULL;
    for (struct reporter *next = this_thread.reporter; next && next->in_use; next = next->deputy)
        current = next;
    return current;
}

void reporter_flush(struct reporter *reporter)
{
    pipe_send_batch(reporter->control, reporter->slot, reporter->slot_number);
    atomic_store(&reporter->slot->start, reporter->written);
    /* The accountant must see `start` move before it can see the batch change. */
    atomic_thread_fence(memory_order_seq_cst);
    reporter->fill = 0;
}
