/* The clock of the wire format and of the ledger. */
#ifndef BFM_COMMON_CLOCK_H
#define BFM_COMMON_CLOCK_H

#include <stdint.h>
#include <time.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND      (1000 * MILLISECOND)

static inline uint64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static inline uint64_t monotonic_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

#endif
