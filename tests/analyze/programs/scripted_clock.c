/* Linked into a program, this makes its timeline the same on a busy machine as on an idle one.
 * Time passes only when the program sleeps, which takes no real time, or the tracer looks at it.
 *
 * The clock runs a day ahead. The accountant takes a time in the past for the present, so its own
 * readings of the real clock never move the trace on. */
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND   1000000000ull
#define LEAD     (86400 * SECOND)
#define ONE_LOOK 10000 /* the tracer's grain, so that each sampled block takes some time */

static uint64_t now;

int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (clock != CLOCK_MONOTONIC && clock != CLOCK_MONOTONIC_COARSE)
        return (int)syscall(SYS_clock_gettime, clock, time);
    if (!now) {
        syscall(SYS_clock_gettime, CLOCK_MONOTONIC, time);
        now = time->tv_sec * SECOND + LEAD;
    }
    now += clock == CLOCK_MONOTONIC ? ONE_LOOK : 0;
    *time = (struct timespec){now / SECOND, now % SECOND};
    return 0;
}

int nanosleep(const struct timespec *duration, struct timespec *left)
{
    now += duration->tv_sec * SECOND + duration->tv_nsec;
    return 0;
}

int usleep(useconds_t microseconds)
{
    now += microseconds * 1000ull;
    return 0;
}
