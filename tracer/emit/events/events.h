/* Writes events. Everything here preserves errno. */
#ifndef BFM_EMIT_EVENTS_H
#define BFM_EMIT_EVENTS_H

#include "tracer/emit/events/sender.h"

void emit_clock(struct sender *sender);

/* In exact mode, reading the clock for each event would cost more than the event. A pause in the
 * program is noticed all the same, since the accountant's heartbeat goes on through it. */
static inline void keep_time(struct sender *sender)
{
    if (unlikely(sender->events_until_clock-- == 0 ||
                 atomic_load_explicit(&sender->control->heartbeat, memory_order_relaxed) !=
                     sender->clock_heartbeat))
        emit_clock(sender);
}

/* For an event that is worth its own reading of the clock. */
static inline void demand_time(struct sender *sender)
{
    sender->events_until_clock = 0;
}

static inline void emit_value(struct sender *sender, enum wire_kind kind, uint64_t value)
{
    struct wire_value *event = sender_reserve(sender, sizeof *event);
    event->value = value;
    sender_publish(sender, &event->event, kind, sizeof *event);
}

/* The report_* functions are complete: each enters the tracer, if it can, and leaves it again. */

static inline void report_value(enum wire_kind kind, uint64_t value)
{
    struct sender *sender = sender_enter();
    if (unlikely(!sender))
        return;
    keep_time(sender);
    emit_value(sender, kind, value);
    sender_leave(sender);
}

/* Gives the chain to send in place of the one that the sender's unwinder has just taken. Its `kept`
 * refers to the one that was sent before. Preserves errno. */
typedef const struct chain *chain_editor(struct sender *sender);
extern chain_editor *_Atomic edit_chain;

/* With the call chain that starts at `caller`. `allocator` is as in wire_block. */
void report_block_from(enum wire_kind kind, const void *address, size_t size,
                       const struct registers *caller, unsigned allocator);

static inline void report_block(enum wire_kind kind, const void *address, size_t size,
                                const struct registers *caller)
{
    report_block_from(kind, address, size, caller, 0);
}

void report_range(enum wire_kind kind, const void *address, size_t size);
void report_undo(void);

void emit_text(struct sender *sender, enum wire_kind kind, const char *text);
void report_text(enum wire_kind kind, const char *text);

/* Copies at most WIRE_MAX_TEXT bytes, the terminator included, and returns how many. */
size_t copy_text(char *room, const char *text);

/* Any event of a fixed size. Its header is filled in here. */
void emit_event(struct sender *sender, enum wire_kind kind, const void *event, size_t bytes);
void report_event(enum wire_kind kind, const void *event, size_t bytes);

static inline bool tracing_is_paused(const struct wire_control *control)
{
    return atomic_load_explicit(&control->paused, memory_order_relaxed);
}

/* Whether new blocks are to be reported. */
static inline bool tracing_is_active(void)
{
    const struct wire_control *control = tracing_control();
    return control && !tracing_is_paused(control);
}

#endif
