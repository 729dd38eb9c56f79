#include "libbfm/system/lock.h"

#include "libbfm/system/os.h"

#define SPIN_LIMIT 200 /* a few microseconds: many tree operations, but less than a sleep */
#define NAP_LIMIT  1000

/* Its address names the thread, and stays the same in a forked child. */
static THREAD_LOCAL char identity;

THREAD_LOCAL unsigned locks_taken;

static void relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

void lock_wait(struct lock *lock)
{
    if (PEEK(lock->freezer) == &identity)
        return;
    for (int spins = 0; spins < SPIN_LIMIT; spins++) {
        if (PEEK(lock->state) == LOCK_OPEN && lock_try(lock))
            return;
        relax();
    }
    /* Acquire: as in lock_try. */
    while (atomic_exchange_explicit(&lock->state, LOCK_AWAITED, memory_order_acquire) != LOCK_OPEN)
        os_wait(&lock->state, LOCK_AWAITED);
}

void lock_wake(struct lock *lock)
{
    os_wake_one(&lock->state);
}

static bool try_for_a_while(struct lock *lock)
{
    for (int naps = 0; naps < NAP_LIMIT; naps++) {
        if (lock_try(lock))
            return true;
        os_nap();
    }
    return false;
}

bool lock_freeze(struct lock *lock, bool patient)
{
    locks_taken++;
    atomic_signal_fence(memory_order_seq_cst);
    bool frozen = patient || try_for_a_while(lock);
    if (patient && !lock_try(lock))
        lock_wait(lock);
    if (frozen)
        POKE(lock->freezer, &identity);
    atomic_signal_fence(memory_order_seq_cst);
    locks_taken--;
    return frozen;
}

void lock_thaw(struct lock *lock)
{
    if (PEEK(lock->freezer) != &identity)
        return;
    locks_taken++;
    atomic_signal_fence(memory_order_seq_cst);
    POKE(lock->freezer, NULL);
    lock_release(lock);
}
