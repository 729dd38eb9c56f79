#include "tracer/emit/events/sender.h"

#include <errno.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/transport/segments.h"

#define FEWEST_BETWEEN_SEARCHES 8
#define MOST_NESTED             256
#define RETIRED                 (-1) /* as an owner */

THREAD_LOCAL struct thread_state this_thread;

static struct sender *_Atomic senders;
static _Atomic uint32_t slot_lock;
static pthread_key_t exit_key;

void senders_give_back(void)
{
    set_busy(true);
    for (struct sender *sender = this_thread.sender, *nested; sender; sender = nested) {
        nested = sender->nested;
        /* Release: the next thread goes on where this one left the slot. */
        atomic_store_explicit(&sender->owner, 0, memory_order_release);
    }
    this_thread.sender = NULL;
    this_thread.label = NULL;
    set_busy(false);
}

static void on_thread_exit(void *unused)
{
    (void)unused;
    this_thread.has_exited = true;
    senders_give_back();
}

bool senders_prepare(void)
{
    stack_prepare();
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
static void retire_own_senders(void)
{
    for (struct sender *sender = this_thread.sender; sender; sender = sender->nested) {
        sender->owner = RETIRED;
        cover_with_blank_memory(sender->slot, sizeof *sender->slot);
        if (!sender->nested)
            cover_with_blank_memory(sender->control, sizeof *sender->control);
    }
    this_thread.sender = NULL;
}

void senders_reset(void)
{
    retire_own_senders();
    for (struct sender *sender = senders; sender; sender = sender->next) {
        if (sender->owner == RETIRED)
            continue;
        sender->slot = NULL;
        sender->owner = 0;
    }
    slot_lock = 0;
}

static struct sender *reuse_sender(int thread)
{
    for (struct sender *sender = atomic_load(&senders); sender; sender = sender->next) {
        int owner = atomic_load_explicit(&sender->owner, memory_order_relaxed);
        if (owner == 0 && atomic_compare_exchange_strong(&sender->owner, &owner, thread))
            return sender;
    }
    return NULL;
}

/* A thread whose first event comes after its key destructors cannot give its sender back. Such
 * senders are looked for each time that as many have been added as were in use. */
static void reclaim_from_finished_threads(const struct wire_control *control)
{
    static _Atomic int additions_until_search = FEWEST_BETWEEN_SEARCHES;
    if (atomic_fetch_sub(&additions_until_search, 1) != 1)
        return;
    int in_use = 0;
    int reclaimed = 0;
    for (struct sender *sender = atomic_load(&senders); sender; sender = sender->next) {
        int owner = atomic_load(&sender->owner);
        if (owner > 0 && syscall(SYS_tgkill, control->pid, owner, 0) != 0 && errno == ESRCH)
            reclaimed += atomic_compare_exchange_strong(&sender->owner, &owner, 0);
        else
            in_use++;
    }
    atomic_store(&additions_until_search, reclaimed > 0 ? 1 : in_use + FEWEST_BETWEEN_SEARCHES);
}

static struct sender *add_sender(int thread)
{
    struct sender *sender = own_memory_take(sizeof *sender);
    if (!sender) {
        tracing_abandon("no memory to trace another thread", NULL);
        return NULL;
    }
    sender->owner = thread;
    sender->next = atomic_load(&senders);
    while (!atomic_compare_exchange_weak(&senders, &sender->next, sender)) {
    }
    return sender;
}

static bool give_slot(struct sender *sender, struct wire_control *control)
{
    take_lock(&slot_lock);
    sender->slot = tracing_control() ? segments_add_slot(control, &sender->slot_number) : NULL;
    drop_lock(&slot_lock);
    sender->control = control;
    return sender->slot != NULL;
}

void senders_reserve_slots(void)
{
    uint64_t mask = block_all_signals();
    take_lock(&slot_lock);
    struct wire_control *control = tracing_control();
    if (control)
        segments_reserve(control);
    drop_lock(&slot_lock);
    restore_signals(mask);
}

static struct sender *find_sender(struct wire_control *control)
{
    /* A child of vfork borrows the thread's state, so its sender outlives it. */
    int thread = tracing_own_control() ? (int)syscall(SYS_gettid) : 0;
    if (thread <= 0)
        thread = control->pid;
    struct sender *sender = reuse_sender(thread);
    if (!sender) {
        reclaim_from_finished_threads(control);
        sender = reuse_sender(thread);
    }
    if (!sender)
        sender = add_sender(thread);
    return sender && (sender->slot || give_slot(sender, control)) ? sender : NULL;
}

void sender_catch_up(struct sender *sender)
{
    sender->written = atomic_load(&sender->slot->written);
    sender->fill = sender->written - atomic_load(&sender->slot->start);
}

static void make_ready(struct sender *sender)
{
    sender_catch_up(sender);
    ASSERT(sender->owner > 0);
    sender->events_until_clock = 0;
    sender->tags = (struct tags){.is_relabelled = this_thread.label != NULL};
    sender->nested = NULL;
    sender->in_use = false;
    sender->is_borrowed = this_thread.has_exited && !this_thread.sender;
    unwinder_init(&sender->unwinder);
}

/* The place of the thread's first sender that is not in use, or of the next one that it gets. */
static struct sender **idle_place(unsigned *in_use)
{
    struct sender **place = &this_thread.sender;
    for (*in_use = 0; *place && (*place)->in_use; ++*in_use)
        place = &(*place)->nested;
    return place;
}

static struct sender *extend_own_senders(void)
{
    unsigned in_use;
    struct sender **place = idle_place(&in_use);
    if (in_use > MOST_NESTED)
        tracing_abandon("signal handlers keep jumping out of malloc or mmap", NULL);
    struct wire_control *control = tracing_control();
    if (*place || !control)
        return *place;
    struct sender *sender = find_sender(control);
    if (!sender)
        return NULL;
    make_ready(sender);
    /* This never allocates: the key is one of the first, which glibc stores in place. */
    if (!this_thread.has_exited)
        pthread_setspecific(exit_key, sender);
    return *place = sender;
}

/* No handler may jump out of this, and a collector that stops threads by signal must not stop the
 * holder of the slots' lock. */
static struct sender *extend_without_signals(void)
{
    int saved_errno = errno;
    uint64_t mask = block_all_signals();
    set_busy(true);
    struct sender *sender = extend_own_senders();
    if (sender)
        set_in_use(sender, true);
    set_busy(false);
    restore_signals(mask);
    errno = saved_errno;
    return sender;
}

struct sender *sender_take(void)
{
    fork_gate_pass();
    unsigned in_use;
    struct sender *sender = *idle_place(&in_use);
    if (!sender)
        return extend_without_signals();
    set_in_use(sender, true);
    return sender;
}

struct sender *sender_current(void)
{
    struct sender *current = NULL;
    for (struct sender *next = this_thread.sender; next && next->in_use; next = next->nested)
        current = next;
    return current;
}

void sender_flush(struct sender *sender)
{
    pipe_send_batch(sender->control, sender->slot, sender->slot_number, &sender->packet);
    atomic_store(&sender->slot->start, sender->written);
    /* The accountant must see `start` move before it can see the batch change. */
    atomic_thread_fence(memory_order_seq_cst);
    sender->fill = 0;
}
