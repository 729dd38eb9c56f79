#include "libbfm/trees/layers.h"

#include "libbfm/trees/subheap.h"

#define REPORT_STEP (256 * KIB)

struct mapping_totals mapping_totals;

struct bfm_layers layers_sum(void)
{
    struct bfm_layers layers = {.large = PEEK(mapping_totals.held),
                                .free = PEEK(mapping_totals.cached)};
    for (unsigned number = subheap_count(); number; number--) {
        const struct subheap *subheap = subheap_at(number);
        size_t records = PEEK(subheap->records);
        size_t large = PEEK(subheap->large);
        size_t touched = PEEK(subheap->touched);
        layers.records += records;
        layers.large += large;
        layers.free += touched - MIN(touched, records + large);
        layers.returned += PEEK(subheap->returned);
    }
    return layers;
}

static bool differs(size_t now, _Atomic size_t *reported, size_t step)
{
    size_t then = PEEK(*reported);
    return MAX(now, then) - MIN(now, then) >= step;
}

/* Threads race here, which can only cost a report or add one. */
void layers_report(size_t moved, size_t cached)
{
    static _Atomic size_t all_cached;
    static _Atomic size_t step;
    static _Atomic size_t reported[4];
    static THREAD_LOCAL size_t unchecked;
    static THREAD_LOCAL size_t uncounted;

    /* A block that keeps entering and leaving a cache is not worth a shared write. */
    uncounted += cached;
    unchecked += moved;
    if (unchecked <= PEEK(step) / 2 && uncounted + REPORT_STEP <= 2 * REPORT_STEP)
        return;
    cached = atomic_fetch_add_explicit(&all_cached, uncounted, memory_order_relaxed) + uncounted;
    unchecked = uncounted = 0;

    struct bfm_layers layers = layers_sum();
    cached = (ptrdiff_t)cached < 0 ? 0 : MIN(cached, layers.large);
    layers.large -= cached;
    layers.free += cached;
    const size_t figures[] = {layers.records, layers.large, layers.free, layers.returned};
    bool due = false;
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        due |= differs(figures[i], &reported[i], PEEK(step));
    if (!due)
        return;
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        POKE(reported[i], figures[i]);
    POKE(step, MIN((layers.records + layers.large + layers.free) / 8, REPORT_STEP));
    OBSERVE(bfm_observe_layers(&layers));
}
