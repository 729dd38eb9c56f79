/* Where the heap's memory is, summed over the subheaps and the mappings without their locks. */
#ifndef BFM_LAYERS_H
#define BFM_LAYERS_H

#include "libbfm/observed.h"

/* Written under the lock of the mappings. */
struct mapping_totals {
    _Atomic size_t held;   /* bytes */
    _Atomic size_t cached; /* bytes */
    _Atomic size_t count;
    _Atomic size_t cache_hits;
};

INTERNAL struct mapping_totals mapping_totals;

/* The large blocks in threads' caches count as large here. */
struct bfm_layers layers_sum(void);

void layers_report(size_t moved, size_t cached);

/* So many bytes have gone from one layer to another. No lock may be held. */
INLINE void layers_moved(size_t bytes)
{
    if (OBSERVED)
        layers_report(bytes, 0);
}

/* The large blocks in threads' caches have changed by so many bytes. */
INLINE void layers_cached(ptrdiff_t change)
{
    if (OBSERVED)
        layers_report(0, (size_t)change);
}

#endif
