/* A lock that spins for a bounded time and then sleeps. All zero is unlocked.
 *
 * A thread can freeze locks, around a fork or a walk of the heap. It may then still take them
 * itself, so that other libraries' fork handlers can allocate. */
#ifndef BFM_LOCK_H
#define BFM_LOCK_H

#include "libbfm/base.h"

#include <sys/single_threaded.h>

enum {
    LOCK_OPEN,
    LOCK_HELD,
    LOCK_AWAITED,
};

struct lock {
    _Atomic uint32_t state;
    _Atomic(const void *) freezer; /* identifies the thread that froze it */
};

/* The locks that this thread holds or is taking, apart from those that it has frozen. */
INTERNAL THREAD_LOCAL unsigned locks_taken;

/* True on the way into the heap only if a signal handler has interrupted it under a lock, and now
 * calls it again, most often through exit. That call must take no lock: it gets a mapping for each
 * block, and abandons the blocks that it frees. */
INLINE bool lock_was_interrupted(void)
{
    return locks_taken != 0;
}

void lock_wait(struct lock *lock);
void lock_wake(struct lock *lock);

/* Unless `patient`, gives up after about a second. */
bool lock_freeze(struct lock *lock, bool patient);

/* Does nothing unless this thread froze the lock. */
void lock_thaw(struct lock *lock);

/* By some thread. For assertions. */
INLINE bool lock_is_held(const struct lock *lock)
{
    return PEEK(lock->state) != LOCK_OPEN;
}

INLINE bool lock_try(struct lock *lock)
{
    uint32_t open = LOCK_OPEN;
    if (__libc_single_threaded && PEEK(lock->state) == LOCK_OPEN) {
        POKE(lock->state, LOCK_HELD);
        atomic_signal_fence(memory_order_seq_cst); /* a signal handler may try to freeze it */
        return true;
    }
    /* Acquire: sees all that the last holder wrote. */
    return atomic_compare_exchange_strong_explicit(&lock->state, &open, LOCK_HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

INLINE void lock_acquire(struct lock *lock)
{
    locks_taken++;
    atomic_signal_fence(memory_order_seq_cst);
    if (UNLIKELY(!lock_try(lock)))
        lock_wait(lock);
}

/* Release: publishes this holder's writes to the next. */
INLINE void lock_open(struct lock *lock)
{
    ASSERT(lock_is_held(lock));
    if (UNLIKELY(PEEK(lock->freezer)))
        return;
    if (__libc_single_threaded)
        atomic_store_explicit(&lock->state, LOCK_OPEN, memory_order_release);
    else if (atomic_exchange_explicit(&lock->state, LOCK_OPEN, memory_order_release) != LOCK_HELD)
        lock_wake(lock);
}

INLINE void lock_release(struct lock *lock)
{
    lock_open(lock);
    atomic_signal_fence(memory_order_seq_cst);
    locks_taken--;
}

#endif
