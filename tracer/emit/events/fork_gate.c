#include "tracer/emit/events/fork_gate.h"

#include <errno.h>

/* A waiting thread may hold a lock of libc's that the fork needs. */
#define LONGEST_WAIT_MS 1000

_Atomic uint32_t fork_gate;

static THREAD_LOCAL bool is_forking;

void fork_gate_close(void)
{
    is_forking = true;
    while (atomic_exchange(&fork_gate, 1))
        futex_wait(&fork_gate, 1, LONGEST_WAIT_MS);
}

void fork_gate_open(void)
{
    atomic_store(&fork_gate, 0);
    futex_wake(&fork_gate);
    is_forking = false;
}

void fork_gate_pass(void)
{
    if (!fork_gate_is_closed() || is_forking)
        return;
    int saved_errno = errno;
    uint64_t deadline = monotonic_ns() + LONGEST_WAIT_MS * UINT64_C(1000000);
    while (fork_gate_is_closed() && monotonic_ns() < deadline)
        futex_wait(&fork_gate, 1, LONGEST_WAIT_MS);
    errno = saved_errno;
}
