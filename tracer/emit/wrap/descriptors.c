/* Gives the pipe up when the program names its descriptor, which so looks as if it had never been
 * open. The check before each write would notice a replacement too, but another thread could get in
 * between that check and the write. */
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <sys/stat.h>

#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/wrap/wrap.h"

#ifdef SYS_fcntl64
#define FCNTL_CALL SYS_fcntl64
#else
#define FCNTL_CALL SYS_fcntl
#endif

static struct {
    __typeof__(close) *close;
    __typeof__(close_range) *close_range;
    __typeof__(closefrom) *closefrom;
    __typeof__(dup2) *dup2;
    __typeof__(dup3) *dup3;
    __typeof__(fstat) *fstat;
    __typeof__(fstat64) *fstat64;
    __typeof__(fcntl) *fcntl;
    __typeof__(fcntl64) *fcntl64;
} next;

static void surrender(int fd)
{
    pipe_surrender((unsigned)fd, (unsigned)fd);
}

static int close_one(int fd)
{
    surrender(fd);
    return next.close ? next.close(fd) : (int)syscall(SYS_close, fd);
}

static int close_between(unsigned first, unsigned last, int flags)
{
    if (flags == 0)
        pipe_surrender(first, last);
    return next.close_range ? next.close_range(first, last, flags)
                            : (int)syscall(SYS_close_range, first, last, flags);
}

static void close_upward(int first)
{
    unsigned from = first > 0 ? (unsigned)first : 0;
    pipe_surrender(from, UINT_MAX);
    if (next.closefrom)
        next.closefrom(first);
    else
        syscall(SYS_close_range, from, UINT_MAX, 0);
}

static int copy_with_flags(int from, int to, int flags)
{
    surrender(to);
    return next.dup3 ? next.dup3(from, to, flags) : (int)syscall(SYS_dup3, from, to, flags);
}

static int copy(int from, int to)
{
    surrender(to);
    if (next.dup2)
        return next.dup2(from, to);
    /* Not every processor has a dup2 of its own. */
    if (from == to)
        return identify_file(from, &(struct file_identity){0}) ? to : -1;
    return (int)syscall(SYS_dup3, from, to, 0);
}

static int describe(int fd, struct stat *status)
{
    surrender(fd);
    return next.fstat ? next.fstat(fd, status)
                      : fstatat(fd < 0 ? -1 : fd, "", status, AT_EMPTY_PATH);
}

static int describe64(int fd, struct stat64 *status)
{
    surrender(fd);
    return next.fstat64 ? next.fstat64(fd, status)
                        : fstatat64(fd < 0 ? -1 : fd, "", status, AT_EMPTY_PATH);
}

/* Like libc, this takes any third argument, or none, for a pointer. */
static int pass_command(__typeof__(fcntl) *function, int fd, int command, va_list rest)
{
    void *argument = va_arg(rest, void *);
    surrender(fd);
    return function ? function(fd, command, argument)
                    : (int)syscall(FCNTL_CALL, fd, command, argument);
}

static int control(int fd, int command, ...)
{
    va_list rest;
    va_start(rest, command);
    int result = pass_command(next.fcntl, fd, command, rest);
    va_end(rest);
    return result;
}

static int control64(int fd, int command, ...)
{
    va_list rest;
    va_start(rest, command);
    int result = pass_command(next.fcntl64, fd, command, rest);
    va_end(rest);
    return result;
}

EXPORT_AS(fstat, describe);
EXPORT_AS(fstat64, describe64);
EXPORT_AS(fcntl, control);
EXPORT_AS(fcntl64, control64);
EXPORT_AS(close, close_one);
EXPORT_AS(close_range, close_between);
EXPORT_AS(closefrom, close_upward);
EXPORT_AS(dup2, copy);
EXPORT_AS(dup3, copy_with_flags);

void wrap_descriptor_calls(void)
{
    next.close = wrap("close", close_one);
    next.close_range = wrap("close_range", close_between);
    next.closefrom = wrap("closefrom", close_upward);
    next.dup2 = wrap("dup2", copy);
    next.dup3 = wrap("dup3", copy_with_flags);
    /* Only probes for descriptors need these, so they are not worth a change of libc's symbols. */
    next.fstat = dlsym(RTLD_NEXT, "fstat");
    next.fstat64 = dlsym(RTLD_NEXT, "fstat64");
    next.fcntl = dlsym(RTLD_NEXT, "fcntl");
    next.fcntl64 = dlsym(RTLD_NEXT, "fcntl64");
}
