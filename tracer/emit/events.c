#include "tracer/emit/events.h"

#include <string.h>

#include "tracer/emit/settings.h"

#define EXACT_EVENTS_PER_CLOCK 64
#define CLOCK_GRAIN_NS         10000
#define BLOCK_WORTH_A_CLOCK    ((size_t)64 << 10)

void emit_clock(struct reporter *reporter)
{
    reporter->events_until_clock = settings.mode == WIRE_MODE_EXACT ? EXACT_EVENTS_PER_CLOCK : 0;
    reporter->clock_heartbeat =
        atomic_load_explicit(&reporter->control->heartbeat, memory_order_relaxed);
    uint64_t now = monotonic_ns();
    if (now - reporter->clock_ns < CLOCK_GRAIN_NS)
        return;
    reporter->clock_ns = now;
    emit_value(reporter, WIRE_CLOCK, now);
    accountant_is_working(reporter->control);
}

static void emit_block(struct reporter *reporter, enum wire_kind kind, const void *address,
                       size_t size)
{
    const struct chain *chain = &reporter->unwinder.chain;
    unsigned kept = chain->kept;
    unsigned fresh = chain->depth - kept;
    size_t bytes = offsetof(struct wire_block, frames) + fresh * sizeof(uint32_t);
    struct wire_block *event = reporter_reserve(reporter, bytes);
    event->address = (uintptr_t)address;
    event->size = size;
    event->kept = (uint16_t)kept;
    event->fresh = (uint16_t)fresh;
    for (unsigned i = 0; i < fresh; i++)
        event->frames[i] = chain->locations[kept + i];
    reporter_publish(reporter, &event->event, kind, bytes);
}

void report_block(enum wire_kind kind, const void *address, size_t size,
                  const struct registers *caller)
{
    struct reporter *reporter = reporter_enter();
    if (unlikely(!reporter))
        return;
    unwinder_capture(&reporter->unwinder, caller);
    bool large = size >= BLOCK_WORTH_A_CLOCK;
    if (unlikely(large))
        demand_time(reporter);
    keep_time(reporter);
    emit_block(reporter, kind, address, size);
    /* Filling a large block takes time. */
    if (unlikely(large))
        demand_time(reporter);
    reporter_leave(reporter);
}

void emit_event(struct reporter *reporter, enum wire_kind kind, const void *event, size_t bytes)
{
    void *room = reporter_reserve(reporter, bytes);
    memcpy(room, event, bytes);
    reporter_publish(reporter, room, kind, bytes);
}

void report_event(enum wire_kind kind, const void *event, size_t bytes)
{
    struct reporter *reporter = reporter_enter();
    if (!reporter)
        return;
    emit_clock(reporter);
    emit_event(reporter, kind, event, bytes);
    reporter_leave(reporter);
}

void report_range(enum wire_kind kind, const void *address, size_t size)
{
    struct wire_range event = {.address = (uintptr_t)address, .size = size};
    report_event(kind, &event, sizeof event);
}

void report_mark(const char *name)
{
    struct reporter *reporter = reporter_enter();
    if (!reporter)
        return;
    emit_clock(reporter);
    struct wire_mark *event = reporter_reserve(reporter, sizeof *event + WIRE_MAX_TEXT);
    size_t bytes = copy_text(event->name, name);
    reporter_publish(reporter, &event->event, WIRE_MARK, offsetof(struct wire_mark, name) + bytes);
    reporter_leave(reporter);
}

size_t copy_text(char *room, const char *text)
{
    size_t length = strnlen(text, WIRE_MAX_TEXT - 1);
    memcpy(room, text, length);
    room[length] = '\0';
    return length + 1;
}
