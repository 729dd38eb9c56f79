/* Gives the pipe up before the program takes its descriptor. The check before each write would
 * notice too, but another thread could get in between that check and the write. */
#include <limits.h>

#include "tracer/emit/pipe.h"
#include "tracer/emit/wrap/wrap.h"

static struct {
    __typeof__(close) *close;
    __typeof__(close_range) *close_range;
    __typeof__(closefrom) *closefrom;
    __typeof__(dup2) *dup2;
    __typeof__(dup3) *dup3;
} next;

static int close_one(int fd)
{
    pipe_surrender((unsigned)fd, (unsigned)fd);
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
    pipe_surrender((unsigned)to, (unsigned)to);
    return next.dup3 ? next.dup3(from, to, flags) : (int)syscall(SYS_dup3, from, to, flags);
}

static int copy(int from, int to)
{
    pipe_surrender((unsigned)to, (unsigned)to);
    if (next.dup2)
        return next.dup2(from, to);
    /* Not every processor has a dup2 of its own. */
    if (from == to)
        return identify_file(from, &(struct file_identity){0}) ? to : -1;
    return (int)syscall(SYS_dup3, from, to, 0);
}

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
}
