/* Learns of each seccomp filter before it takes effect, and of a thread that prctl renames. */
#include <dlfcn.h>
#include <errno.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/events/tags.h"
#include "tracer/emit/transport/tracing.h"
#include "tracer/emit/wrap/wrap.h"

static struct {
    __typeof__(prctl) *control;
    __typeof__(syscall) *call;
} next;

static bool can_read(const void *start, size_t size)
{
    uintptr_t last = (uintptr_t)start + size - 1;
    for (uintptr_t at = (uintptr_t)start; at < last; at += MIN_PAGE)
        if (!page_is_readable(at))
            return false;
    return page_is_readable(last);
}

/* NULL if the kernel will refuse it anyway: libraries probe for seccomp with a null pointer. */
static struct filter *copy_of(const struct sock_fprog *program)
{
    if (!can_read(program, sizeof *program) || program->len > BPF_MAXINSNS)
        return NULL;
    size_t bytes = program->len * sizeof *program->filter;
    if (!can_read(program->filter, bytes))
        return NULL;
    struct filter *filter = own_memory_take(sizeof *filter + bytes);
    if (!filter) {
        tracing_abandon("no memory to follow a seccomp filter", NULL);
        return NULL;
    }
    memcpy(filter->code, program->filter, bytes);
    filter->length = program->len;
    return filter;
}

/* A child of vfork has our memory, but filters of its own. */
static struct filter *prepare_for(const struct sock_fprog *program)
{
    int saved_errno = errno;
    struct filter *filter = !tracing_control() || tracing_own_control() ? copy_of(program) : NULL;
    if (filter) {
        senders_reserve_slots();
        leave_stop_signals_alone();
        filters_add(filter);
    }
    errno = saved_errno;
    return filter;
}

static bool installs_filter(long number, long operation, long mode)
{
    return (number == SYS_seccomp && (int)operation == SECCOMP_SET_MODE_FILTER) ||
           (number == SYS_prctl && (int)operation == PR_SET_SECCOMP &&
            (int)mode == SECCOMP_MODE_FILTER);
}

static long install(long number, const long arguments[SYSTEM_CALL_ARGUMENTS])
{
    struct filter *filter = prepare_for((const struct sock_fprog *)arguments[2]);
    long result = unchecked_system_call(number, arguments);
    if (filter && result < 0)
        filter->length = 0;
    return result;
}

static bool renames_thread(long number, long operation)
{
    return number == SYS_prctl && (int)operation == PR_SET_NAME;
}

static SLOW_PATH long call_here(long number, long a, long b, long c, long d, long e, long f)
{
    const long arguments[] = {a, b, c, d, e, f};
    /* The thread that is renamed is this one, which takes no sample before the call. */
    if (renames_thread(number, a))
        tags_note_renaming();
    return installs_filter(number, a, b) ? install(number, arguments)
                                         : unchecked_system_call(number, arguments);
}

/* These two are variadic for their callers, which on our processors pass words in the same way.
 * Each ends in a jump, so a call that switches stacks finds the stack as the program left it. */
long wrapped_syscall(long number, long a, long b, long c, long d, long e,
                     long f) __asm__("syscall");
int wrapped_prctl(int operation, long b, long c, long d, long e) __asm__("prctl");

EXPORT long wrapped_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    if (unlikely(!next.call || installs_filter(number, a, b) || renames_thread(number, a)))
        return call_here(number, a, b, c, d, e, f);
    return next.call(number, a, b, c, d, e, f);
}

EXPORT int wrapped_prctl(int operation, long b, long c, long d, long e)
{
    if (!next.control || installs_filter(SYS_prctl, operation, b))
        return (int)call_here(SYS_prctl, operation, b, c, d, e, 0);
    if (renames_thread(SYS_prctl, operation))
        tags_note_renaming();
    return next.control(operation, b, c, d, e);
}

void wrap_filter_calls(void)
{
    next.control = dlsym(RTLD_NEXT, "prctl");
    next.call = dlsym(RTLD_NEXT, "syscall");
}
