/* The heap's side of observer.h. Without BFM_OBSERVED all of it compiles to nothing. */
#ifndef BFM_OBSERVED_H
#define BFM_OBSERVED_H

#include "libbfm/base.h"
#include "libbfm/observer.h"

#include <string.h>

#ifdef BFM_OBSERVED
#define OBSERVED     true
#define OBSERVE(...) __VA_ARGS__
#else
#define OBSERVED     false
#define OBSERVE(...) ((void)0)
#endif

/* Whether the request is too small to concern the observer. */
INLINE bool observer_skips(__attribute__((unused)) size_t size)
{
#ifdef BFM_OBSERVED
    if (UNLIKELY(size >= bfm_sample_countdown))
        return false;
    bfm_sample_countdown -= size;
#endif
    return true;
}

/* For a request that it did not skip. */
INLINE bool observer_picks(__attribute__((unused)) size_t size)
{
#ifdef BFM_OBSERVED
    return bfm_observe_pick(size);
#else
    return false;
#endif
}

INLINE bool observer_will_scan(void)
{
#ifdef BFM_OBSERVED
    return bfm_observe_for_scan;
#else
    return false;
#endif
}

INLINE bool observer_follows_records(void)
{
#ifdef BFM_OBSERVED
    return bfm_observe_records;
#else
    return false;
#endif
}

INLINE void report_open(__attribute__((unused)) void *start, __attribute__((unused)) size_t size)
{
    OBSERVE(if (bfm_observe_records) bfm_observe_open(start, size));
}

INLINE void report_close(__attribute__((unused)) void *start)
{
    OBSERVE(if (bfm_observe_records) bfm_observe_close(start));
}

/* Stale pointers of the heap's would keep lost blocks reachable in a scan. */
INLINE void wipe_pointers(void *start, size_t size)
{
    if (OBSERVED)
        memset(start, 0, size);
}

#endif
