#include "tracer/emit/sample.h"

#include "libbfm/observer.h"
#include "tracer/emit/base/settings.h"
#include "tracer/emit/events/events.h"
#include "tracer/emit/sampler.h"
#include "tracer/emit/start.h"

/* While paused, a thread allocates this much before it looks whether the pause is over. */
#define PAUSED_COUNTDOWN ((size_t)64 << 10)

THREAD_LOCAL size_t bfm_sample_countdown;

enum duty {
    UNDECIDED,
    PICK_ALL,
    PICK_SOME
};

static THREAD_LOCAL struct {
    enum duty duty;
    struct sampler sampler;
    size_t hidden_countdown; /* used while the heap has to bring every request here */
} picker;

static _Atomic uint64_t samplers_started;

void sample_restart(void)
{
    picker.duty = UNDECIDED;
    bfm_sample_countdown = 0;
}

static size_t *countdown(void)
{
    return bfm_observe_for_scan ? &picker.hidden_countdown : &bfm_sample_countdown;
}

static bool pick_none_for(size_t bytes)
{
    picker.duty = UNDECIDED;
    *countdown() = bytes;
    return false;
}

static bool pick_some(size_t size)
{
    size_t *left = countdown();
    if (size >= *left)
        return sampler_pick(&picker.sampler, size, settings.interval, left);
    *left -= size;
    return false;
}

static void start_sampler(void)
{
    uint64_t seed = settings.seed_is_given ? settings.seed : monotonic_ns();
    seed ^= atomic_fetch_add(&samplers_started, 1) << 40;
    sampler_start(&picker.sampler, seed, settings.interval, countdown());
}

static SLOW_PATH bool decide(size_t size)
{
    if (this_thread.busy || !start_once())
        return false;
    struct wire_control *control = tracing_control();
    if (!control)
        return pick_none_for(SIZE_MAX);
    if (!atomic_load_explicit(&control->allocated, memory_order_relaxed))
        atomic_store(&control->allocated, 1);
    if (settings.mode == WIRE_MODE_OPENER)
        return pick_none_for(SIZE_MAX);
    if (tracing_is_paused(control))
        return pick_none_for(PAUSED_COUNTDOWN);
    if (settings.mode == WIRE_MODE_EXACT) {
        picker.duty = PICK_ALL;
        bfm_sample_countdown = 0;
        return true;
    }
    picker.duty = PICK_SOME;
    start_sampler();
    return pick_some(size);
}

bool bfm_observe_pick(size_t size)
{
    if (unlikely(picker.duty == UNDECIDED || this_thread.busy || !tracing_is_active()))
        return decide(size);
    return picker.duty == PICK_ALL || pick_some(size);
}
