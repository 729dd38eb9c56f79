#include "libbfm/threads/fork.h"

#include "libbfm/buckets/heap.h"
#include "libbfm/observed.h"
#include "libbfm/trees/mapping.h"

/* What pthread_atfork calls, with the caller's library as the owner. */
int register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                    void *owner) __asm__("__register_atfork");

/* glibc's recursive lock on its list of streams. */
void stream_list_lock(void) __asm__("_IO_list_lock");
void stream_list_unlock(void) __asm__("_IO_list_unlock");
void stream_list_reset_lock(void) __asm__("_IO_list_resetlock");

bool freeze_everything(bool patient)
{
    if (heaps_freeze(patient) && subheaps_freeze(patient) && mappings_freeze(patient))
        return true;
    thaw_everything();
    return false;
}

void thaw_everything(void)
{
    mappings_thaw();
    subheaps_thaw();
    heaps_thaw();
}

static THREAD_LOCAL unsigned forks_under_way; /* a signal handler may begin another */
static THREAD_LOCAL bool has_frozen;

/* fork takes the stream list's lock after the handlers. Its holder may be waiting for a stream
 * whose holder is waiting in malloc, so that lock has to come before the heap's.
 *
 * A lone thread needs no lock, and a signal handler could wait for ever for one that its own thread
 * holds. As on glibc, the child of a lone thread can go on allocating when the handler returns. */
static void before_fork(void)
{
    if (!forks_under_way++ && !__libc_single_threaded && !lock_was_interrupted()) {
        stream_list_lock();
        freeze_everything(true);
        has_frozen = true;
    }
    OBSERVE(bfm_observe_fork());
}

static void after_fork_in_parent(void)
{
    if (forks_under_way == 1 && has_frozen) {
        has_frozen = false;
        thaw_everything();
        stream_list_unlock();
    }
    forks_under_way--;
    OBSERVE(bfm_observe_fork_parent());
}

static void after_fork_in_child(void)
{
    OBSERVE(bfm_observe_fork_child());
    if (forks_under_way == 1 && has_frozen) {
        has_frozen = false;
        heaps_forget_other_threads();
        thaw_everything();
        stream_list_reset_lock();
    }
    forks_under_way--;
}

/* They have no owner, as exit removes an owner's handlers, even between the two halves of another
 * thread's fork. The locks would then stay taken, and exit needs the stream list's. */
void fork_register_handlers(void)
{
    static _Atomic bool registered;
    if (!PEEK(registered) && !atomic_exchange(&registered, true))
        register_atfork(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}

__attribute__((constructor(101))) static void register_at_start(void)
{
    fork_register_handlers();
}
