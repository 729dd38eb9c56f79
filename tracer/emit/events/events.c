#include "tracer/emit/events/events.h"

#include <string.h>

#include "tracer/emit/base/settings.h"
#include "tracer/emit/events/tags.h"

#define EXACT_EVENTS_PER_CLOCK 64
#define CLOCK_GRAIN_NS         10000
#define BLOCK_WORTH_A_CLOCK    ((size_t)64 << 10)

chain_editor *_Atomic edit_chain;

void emit_clock(struct sender *sender)
{
    sender->events_until_clock = settings.mode == WIRE_MODE_EXACT ? EXACT_EVENTS_PER_CLOCK : 0;
    sender->clock_heartbeat =
        atomic_load_explicit(&sender->control->heartbeat, memory_order_relaxed);
    uint64_t now = monotonic_ns();
    if (now - sender->clock_ns < CLOCK_GRAIN_NS)
        return;
    sender->clock_ns = now;
    emit_value(sender, WIRE_CLOCK, now);
    accountant_is_working(sender->control);
}

static void emit_block(struct sender *sender, enum wire_kind kind, const void *address, size_t size,
                       unsigned allocator)
{
    chain_editor *edit = atomic_load_explicit(&edit_chain, memory_order_acquire);
    const struct chain *chain = edit ? edit(sender) : &sender->unwinder.chain;
    ASSERT(chain->kept <= chain->depth && chain->depth <= WIRE_MAX_DEPTH);
    const struct tags *tags = &sender->tags;
    unsigned kept = unlikely(tags_are_stale(tags)) && tags_refresh(sender) ? 0 : chain->kept;
    unsigned fresh = chain->depth - kept, fresh_tags = kept ? 0 : tags->count;
    size_t bytes = offsetof(struct wire_block, frames) + (fresh_tags + fresh) * sizeof(uint32_t);
    struct wire_block *event = sender_reserve(sender, bytes);
    event->address = (uintptr_t)address;
    event->size = size;
    event->kept = (uint16_t)(tags->count - fresh_tags + kept);
    event->fresh = (uint16_t)(fresh_tags + fresh);
    event->allocator = allocator;
    if (unlikely(fresh_tags)) {
        event->frames[0] = tags->thread;
        event->frames[fresh_tags - 1] = tags->label ? tags->label : tags->thread;
    }
    for (unsigned i = 0; i < fresh; i++)
        event->frames[fresh_tags + i] = chain->locations[kept + i];
    sender_publish(sender, &event->event, kind, bytes);
}

void report_block_from(enum wire_kind kind, const void *address, size_t size,
                       const struct registers *caller, unsigned allocator)
{
    struct sender *sender = sender_enter();
    if (unlikely(!sender))
        return;
    unwinder_capture(&sender->unwinder, caller);
    bool large = size >= BLOCK_WORTH_A_CLOCK;
    if (unlikely(large))
        demand_time(sender);
    keep_time(sender);
    emit_block(sender, kind, address, size, allocator);
    /* Filling a large block takes time. */
    if (unlikely(large))
        demand_time(sender);
    sender_leave(sender);
}

void emit_event(struct sender *sender, enum wire_kind kind, const void *event, size_t bytes)
{
    void *room = sender_reserve(sender, bytes);
    memcpy(room, event, bytes);
    sender_publish(sender, room, kind, bytes);
}

void report_event(enum wire_kind kind, const void *event, size_t bytes)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    emit_clock(sender);
    emit_event(sender, kind, event, bytes);
    sender_leave(sender);
}

void report_range(enum wire_kind kind, const void *address, size_t size)
{
    struct wire_range event = {.address = (uintptr_t)address, .size = size};
    report_event(kind, &event, sizeof event);
}

void report_undo(void)
{
    report_event(WIRE_UNDO, &(struct wire_event){0}, sizeof(struct wire_event));
}

void emit_text(struct sender *sender, enum wire_kind kind, const char *text)
{
    struct wire_mark *event = sender_reserve(sender, sizeof *event + WIRE_MAX_TEXT);
    size_t bytes = copy_text(event->name, text);
    sender_publish(sender, &event->event, kind, offsetof(struct wire_mark, name) + bytes);
}

void report_text(enum wire_kind kind, const char *text)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    emit_clock(sender);
    emit_text(sender, kind, text);
    sender_leave(sender);
}

size_t copy_text(char *room, const char *text)
{
    size_t length = strnlen(text, WIRE_MAX_TEXT - 1);
    memcpy(room, text, length);
    room[length] = '\0';
    return length + 1;
}
