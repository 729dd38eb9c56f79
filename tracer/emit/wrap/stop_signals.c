/* With --leaks, or once the run has a suspect, a handler of ours stands in wherever a signal would
 * stop the program by default. It scans, and then lets the signal take its course. The program is
 * shown the action that it chose. */
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <time.h>

#include "tracer/emit/base/settings.h"
#include "tracer/emit/scan/scan.h"
#include "tracer/emit/transport/tracing.h"
#include "tracer/emit/wrap/wrap.h"

#define MOST_ATTEMPTS 20

static struct {
    __typeof__(sigaction) *sigaction;
    __typeof__(signal) *signal, *sysv_signal;
} next;

_Atomic bool stop_signals_are_settled;

static _Atomic bool is_watching;
/* Where we stand in: the default, or a handler after which the kernel would go back to that. */
static struct sigaction chosen[SIGTERM + 1];
static _Atomic bool is_stopping;

static void on_stop_signal(int number, siginfo_t *info, void *context);
static void on_first_signal(int number, siginfo_t *info, void *context);

static bool is_watched(int number)
{
    return is_watching && (number == SIGTERM || number == SIGINT || number == SIGHUP);
}

static bool is_ours(sighandler_t handler)
{
    return (void *)handler == (void *)on_stop_signal || (void *)handler == (void *)on_first_signal;
}

static struct sigaction stand_in_for(const struct sigaction *action)
{
    struct sigaction ours = *action;
    if (action->sa_handler == SIG_DFL) {
        ours = (struct sigaction){.sa_sigaction = on_stop_signal,
                                  .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
        sigfillset(&ours.sa_mask);
    } else if (action->sa_handler != SIG_IGN && action->sa_flags & (int)SA_RESETHAND) {
        ours.sa_sigaction = on_first_signal;
        ours.sa_flags |= SA_SIGINFO;
    }
    return ours;
}

/* A child of vfork must leave `chosen` alone, and no signal stops process 1 by default. */
static void stand_in(int number)
{
    int saved_errno = errno;
    const struct wire_control *control = tracing_own_control();
    struct sigaction action, displaced;
    if (control && control->pid != 1 && next.sigaction(number, NULL, &action) == 0 &&
        !is_ours(action.sa_handler)) {
        struct sigaction ours = stand_in_for(&action);
        chosen[number] = action;
        /* Another thread may have come in between. */
        if (is_ours(ours.sa_handler) && next.sigaction(number, &ours, &displaced) == 0 &&
            displaced.sa_handler != action.sa_handler)
            next.sigaction(number, &displaced, NULL);
    }
    errno = saved_errno;
}

static void on_first_signal(int number, siginfo_t *info, void *context)
{
    struct sigaction action = chosen[number];
    stand_in(number);
    if (action.sa_flags & SA_SIGINFO)
        action.sa_sigaction(number, info, context);
    else if (action.sa_handler != SIG_DFL)
        action.sa_handler(number);
}

/* The signal may have found the thread inside the heap, and might as well have come a moment later,
 * unless the program has sent it itself. */
static bool put_off(int number, const siginfo_t *info)
{
    static unsigned attempts;
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    long period_and_delay[4] = {0, 0, 0, 200000};
    int timer;
    return (info->si_code == SI_TIMER || info->si_pid != syscall(SYS_getpid)) &&
           ++attempts < MOST_ATTEMPTS &&
           syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0 &&
           syscall(SYS_timer_settime, timer, 0, period_and_delay, NULL) == 0;
}

static void take_default_action(int number)
{
    next.sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    (void)raise(number);
    restore_signals(~(UINT64_C(1) << (number - 1)));
}

static void on_stop_signal(int number, siginfo_t *info, void *context)
{
    int saved_errno = errno;
    if (tracing_own_control()) {
        while (atomic_exchange(&is_stopping, true))
            nap(1);
        if (!scan_at_signal(context) && put_off(number, info)) {
            is_stopping = false;
            errno = saved_errno;
            return;
        }
    }
    take_default_action(number);
}

static int set_action(int number, const struct sigaction *action, struct sigaction *before)
{
    wrap_signal_calls();
    int result = next.sigaction(number, action, before);
    if (result != 0 || !is_watched(number))
        return result;
    if (before && is_ours(before->sa_handler))
        *before = chosen[number];
    if (action)
        stand_in(number);
    return 0;
}

static sighandler_t after_change(int number, sighandler_t before)
{
    if (before == SIG_ERR || !is_watched(number))
        return before;
    if (is_ours(before))
        before = chosen[number].sa_handler;
    stand_in(number);
    return before;
}

static sighandler_t set_handler(int number, sighandler_t handler)
{
    wrap_signal_calls();
    return after_change(number, next.signal(number, handler));
}

static sighandler_t set_handler_once(int number, sighandler_t handler)
{
    wrap_signal_calls();
    return after_change(number, next.sysv_signal(number, handler));
}

EXPORT_AS(sigaction, set_action);
EXPORT_AS(signal, set_handler);
EXPORT_AS(sysv_signal, set_handler_once);
/* NOLINTNEXTLINE(*-reserved-identifier,cert-dcl*): what `signal` means in strict ISO C */
EXPORT_AS(__sysv_signal, set_handler_once);

/* One that is called before our constructor looks its successor up itself. */
void wrap_signal_calls(void)
{
    if (next.sigaction)
        return;
    next.signal = dlsym(RTLD_NEXT, "signal");
    next.sysv_signal = dlsym(RTLD_NEXT, "__sysv_signal");
    next.sigaction = dlsym(RTLD_NEXT, "sigaction");
}

void watch_stop_signals(void)
{
    if (atomic_exchange(&stop_signals_are_settled, true))
        return;
    is_watching = true;
    for (int number = 1; number < (int)COUNT(chosen); number++)
        if (is_watched(number))
            stand_in(number);
}

void leave_stop_signals_alone(void)
{
    if (settings.scan_at_exit)
        return;
    stop_signals_are_settled = true;
    struct sigaction action;
    for (int number = 1; number < (int)COUNT(chosen); number++)
        if (is_watched(number) && next.sigaction(number, NULL, &action) == 0 &&
            is_ours(action.sa_handler))
            next.sigaction(number, &chosen[number], NULL);
    is_watching = false;
}
