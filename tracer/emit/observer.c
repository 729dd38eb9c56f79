/* Turns what the heap observes into events. */
#include "libbfm/observer.h"

#include "tracer/emit/events/events.h"
#include "tracer/emit/wrap/wrap.h"

#if __has_attribute(zero_call_used_regs)
#define WIPES_REGISTERS __attribute__((zero_call_used_regs("all-gpr")))
#else
#define WIPES_REGISTERS
#endif

/* Our frames and registers held the block's address. Left there, it could end up in the padding of
 * a later frame, and keep a lost block reachable. */
static SLOW_PATH WIPES_REGISTERS void wipe_dead_frames(void)
{
    volatile uintptr_t frames[64];
    for (size_t i = 0; i < COUNT(frames); i++)
        frames[i] = 0;
}

/* The program's signals are left alone until there is something for a scan to settle. */
static inline void heed_suspicion(void)
{
    if (atomic_load_explicit(&stop_signals_are_settled, memory_order_relaxed))
        return;
    const struct wire_control *control = tracing_control();
    if (unlikely(control && atomic_load_explicit(&control->has_suspect, memory_order_relaxed)) &&
        __libc_single_threaded)
        watch_stop_signals();
}

void bfm_observe_alloc(void *block, size_t size, enum bfm_allocator allocator)
{
    report_block_from(WIRE_ALLOC, block, size, &CALLER_REGISTERS(), 1 + allocator);
    heed_suspicion();
    if (unlikely(bfm_observe_for_scan))
        wipe_dead_frames();
}

void bfm_observe_free(void *block)
{
    report_value(WIRE_FREE, (uintptr_t)block);
}

void bfm_observe_undo(void)
{
    report_undo();
}

void bfm_observe_open(void *start, size_t size)
{
    if (tracing_is_active())
        report_block(WIRE_ALLOC, start, size, &CALLER_REGISTERS());
}

void bfm_observe_close(void *start)
{
    report_value(WIRE_FREE, (uintptr_t)start);
}

void bfm_observe_bad_free(void *pointer, enum bfm_bad_free kind)
{
    report_block(WIRE_BAD_FREE, pointer, kind == BFM_INVALID_FREE, &CALLER_REGISTERS());
}

bool bfm_observe_system_call(long number, const long arguments[SYSTEM_CALL_ARGUMENTS])
{
    return filters_allow(number, arguments, (uintptr_t)bfm_observe_system_call);
}

void bfm_observe_layers(const struct bfm_layers *layers)
{
    struct wire_layers event = {.records = layers->records,
                                .large = layers->large,
                                .free = layers->free,
                                .returned = layers->returned};
    report_event(WIRE_LAYERS, &event, sizeof event);
}
