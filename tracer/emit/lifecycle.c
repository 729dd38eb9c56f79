#include "tracer/emit/lifecycle.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "libbfm/observer.h"
#include "tracer/emit/fork.h"
#include "tracer/emit/pipe.h"
#include "tracer/emit/reporter.h"
#include "tracer/emit/scan/scan.h"
#include "tracer/emit/segments.h"
#include "tracer/emit/settings.h"
#include "tracer/emit/spawn.h"
#include "tracer/emit/unwind/portable.h"
#include "tracer/emit/unwind/site.h"
#include "tracer/emit/wrap/wrap.h"

static _Atomic enum {
    NOT_STARTED,
    STARTING,
    STARTED
} progress;

static void connect_to_accountant(void)
{
    struct wire_control *control = segments_create();
    if (!control) {
        tracing_abandon("cannot get System V shared memory (see ipcs -l): ",
                        strerrordesc_np(errno));
        return;
    }
    segments_adopt(control);
    pipe_open(control);
    control->paused = settings.start_paused;
    control->pid = (int32_t)syscall(SYS_getpid);
    tracing_begin(control);
    if (!spawn_accountant(control))
        pipe_close();
}

/* Until the accountant is attached, the shared memory would vanish with this process. */
static void wait_for_accountant(void)
{
    struct wire_control *control = tracing_control();
    if (!control || !accountant_await(control, &control->state, WIRE_STARTING) ||
        !accountant_is_working(control))
        pipe_close();
}

static void start(void)
{
    bool prepared = tracing_prepare();
    const char *problem = settings_read();
    if (problem)
        tracing_abandon(problem, NULL);
    else if (!prepared || !sites_reset() || !reporters_prepare())
        tracing_abandon("no memory to start the tracer", NULL);
    else
        connect_to_accountant();
    if (tracing_control()) {
        bfm_observe_records = settings.mode == WIRE_MODE_OPENER;
        bfm_observe_for_scan = settings.scan_at_exit;
    }
}

bool lifecycle_start(void)
{
    if (likely(atomic_load(&progress) == STARTED))
        return true;
    /* The executable's preinit functions run before libc has set `environ`. */
    __typeof__(atomic_load(&progress)) expected = NOT_STARTED;
    if (!environ || !atomic_compare_exchange_strong(&progress, &expected, STARTING))
        return false;
    int saved_errno = errno;
    set_busy(true);
    start();
    set_busy(false);
    errno = saved_errno;
    atomic_store(&progress, STARTED);
    return true;
}

static void note_exit(int status)
{
    struct wire_control *control = tracing_own_control();
    if (!control || !accountant_is_working(control))
        return;
    control->exit_status = status & 0xff;
    /* When the first process of a container ends, the kernel kills all others, our accountant too.
     */
    bool ends_container = control->pid == 1;
    if (ends_container)
        tracing_begin(NULL);
    atomic_store(&control->exiting, 1);
    accountant_ring(control);
    if (ends_container)
        accountant_await_end(control);
}

/* Registered before libc registers the loader's handler, so it runs after every destructor. */
static void on_program_exit(int status, void *unused)
{
    (void)unused;
    if (settings.scan_at_exit && tracing_own_control())
        scan_at_exit((uintptr_t)exit);
    note_exit(status);
}

EXPORT void _exit(int status)
{
    if (settings.scan_at_exit && tracing_own_control())
        scan_at_exit((uintptr_t)_exit);
    note_exit(status);
    for (;;)
        syscall(SYS_exit_group, status);
}

EXPORT void _Exit(int status)
{
    _exit(status);
}

/* What must not be done from inside malloc, whose caller may hold any of libc's locks. The
 * accountant starts up meanwhile. */
__attribute__((constructor)) static void complete_start(void)
{
    int saved_errno = errno;
    bool is_traced = lifecycle_start() && tracing_control();
    set_busy(true);
    wrap_all_calls();
    if (is_traced) {
        portable_load();
        fork_install();
        scan_install();
        on_exit(on_program_exit, NULL);
    }
    wait_for_accountant();
    set_busy(false);
    errno = saved_errno;
}
