#include "tracer/emit/events.h"

#include <errno.h>
#include <string.h>

#include "tracer/emit/settings.h"
#include "tracer/emit/unwind/site.h"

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

/* Emits an event that is `head` and then a string. */
static void emit_with_text(struct reporter *reporter, enum wire_kind kind, const void *head,
                           size_t head_bytes, const char *text)
{
    size_t length = strnlen(text, WIRE_MAX_TEXT - 1);
    size_t bytes = head_bytes + length + 1;
    char *room = reporter_reserve(reporter, bytes);
    memcpy(room, head, head_bytes);
    memcpy(room + head_bytes, text, length);
    room[bytes - 1] = '\0';
    reporter_publish(reporter, (struct wire_event *)room, kind, bytes);
}

void report_mark(const char *name)
{
    struct reporter *reporter = reporter_enter();
    if (!reporter)
        return;
    struct wire_mark event = {0};
    emit_clock(reporter);
    emit_with_text(reporter, WIRE_MARK, &event, offsetof(struct wire_mark, name), name);
    reporter_leave(reporter);
}

/* The unwinder calls these two from within report_block. */

void announce_module(const struct module *module, const char *path, struct span build_id)
{
    struct wire_module event = {.id = module->id, .start = module->start, .bias = module->bias};
    size_t bytes = build_id.end - build_id.start;
    if (bytes > 0 && bytes <= sizeof event.build_id) {
        event.build_id_bytes = (uint32_t)bytes;
        memcpy(event.build_id, (const void *)build_id.start, bytes);
    }
    emit_with_text(this_thread.reporter, WIRE_MODULE, &event, offsetof(struct wire_module, path),
                   path);
}

void announce_location(uint32_t id, const struct module *module, uintptr_t address)
{
    struct wire_location event = {
        .id = id, .module = module->id, .address = address - module->bias};
    emit_event(this_thread.reporter, WIRE_LOCATION, &event, sizeof event);
}
