/* The library's constructor, and the end of a traced process. */
#include <errno.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "tracer/emit/base/settings.h"
#include "tracer/emit/events/sender.h"
#include "tracer/emit/python/python.h"
#include "tracer/emit/scan/scan.h"
#include "tracer/emit/start.h"
#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/v8.h"
#include "tracer/emit/wrap/wrap.h"

/* The kernel carries this over an exec, so it is the image's own only once it has risen. */
static long rss_peak_kib_at_start;

static long rss_peak_kib(void)
{
    long usage[18] = {0}; /* the kernel's struct rusage, whatever libc's time_t is */
    syscall(SYS_getrusage, RUSAGE_SELF, usage);
    return usage[4];
}

/* Until the accountant is attached, the shared memory would vanish with this process. */
static void wait_for_accountant(void)
{
    struct wire_control *control = tracing_control();
    if (!control || !accountant_await(control, &control->state, WIRE_STARTING) ||
        !accountant_is_working(control))
        pipe_close();
}

static void note_exit(int status)
{
    struct wire_control *control = tracing_own_control();
    if (!control || !accountant_is_working(control))
        return;
    control->exit_status = status & 0xff;
    /* By the time that the accountant looks, /proc may have nothing left to say. */
    long peak = rss_peak_kib();
    control->rss_peak_at_exit = peak > rss_peak_kib_at_start ? (uint64_t)peak * 1024 : 0;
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
    scan_at_exit((uintptr_t)exit);
    note_exit(status);
}

static void on_quick_exit(void)
{
    scan_at_exit((uintptr_t)quick_exit);
}

/* A destructor of the first thread's, since exit runs those before all else. Any later, other
 * threads would have the length of the scan to trip over what has been destroyed. */
static void on_start_of_exit(void *unused)
{
    scan_unasked((uintptr_t)exit, (uintptr_t)on_start_of_exit);
    /* Keeps this frame on the stack. */
    __asm__ volatile("" : : "r"(unused));
}

int at_thread_exit(void (*destructor)(void *), void *argument,
                   void *in_module) __asm__("__cxa_thread_atexit_impl");

static void follow_endings(void)
{
    on_exit(on_program_exit, NULL);
    if (settings.scan_at_exit) {
        (void)at_quick_exit(on_quick_exit);
        watch_stop_signals();
    } else if (settings.never_scan_unasked) {
        leave_stop_signals_alone();
    } else {
        at_thread_exit(on_start_of_exit, NULL, &settings);
    }
}

EXPORT void _exit(int status)
{
    scan_unasked((uintptr_t)_exit, 0);
    scan_at_exit((uintptr_t)_exit);
    note_exit(status);
    for (;;)
        unchecked_system_call(SYS_exit_group, (long[SYSTEM_CALL_ARGUMENTS]){status});
}

EXPORT void _Exit(int status)
{
    _exit(status);
}

static void wrap_all_calls(void)
{
    wrap_descriptor_calls();
    wrap_filter_calls();
    wrap_mapping_calls();
    wrap_runtime_calls();
    wrap_signal_calls();
    wrap_thread_calls();
    wrap_thread_name_calls();
    wrap_finish();
}

/* What must not be done from inside malloc, whose caller may hold any of libc's locks. The
 * accountant starts up meanwhile. */
__attribute__((constructor)) static void complete_start(int count, char **arguments)
{
    (void)count;
    int saved_errno = errno;
    bool is_traced = start_once() && tracing_control();
    set_busy(true);
    wrap_all_calls();
    if (is_traced) {
        rss_peak_kib_at_start = rss_peak_kib();
        scan_install();
        python_install();
        follow_endings();
        if (settings.names_jit_code)
            v8_configure(arguments);
    }
    wait_for_accountant();
    set_busy(false);
    errno = saved_errno;
}
