#include "tracer/accountant/signals.h"

#include <signal.h>
#include <stddef.h>

static _Atomic uint32_t *_Atomic current_doorbell;
static atomic_bool warned;

static void ring(int signal)
{
    _Atomic uint32_t *doorbell = current_doorbell;
    if (signal == SIGTERM)
        warned = true;
    if (doorbell)
        atomic_fetch_add(doorbell, 1);
}

void signals_install(void)
{
    struct sigaction action = {.sa_handler = ring, .sa_flags = SA_RESTART};
    sigaction(SIGIO, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* Has the kernel reap the accountants that we fork. */
    action.sa_handler = SIG_IGN;
    sigaction(SIGCHLD, &action, NULL);

    sigset_t blocked;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGIO);
    sigdelset(&blocked, SIGTERM);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
}

void signals_ring(_Atomic uint32_t *doorbell)
{
    current_doorbell = doorbell;
}

bool signals_take_warning(void)
{
    return atomic_exchange(&warned, false);
}
