/* A sender is what a thread needs to send events: a slot and an unwinder. A thread takes one for
 * its first event, and leaves it to the next thread when it exits.
 *
 * A signal handler can find the thread's sender in use, and may never return to its user: it can
 * call exit or longjmp. So the handler's events go through a nested sender, to any depth. */
#ifndef BFM_EMIT_SENDER_H
#define BFM_EMIT_SENDER_H

#include <sys/single_threaded.h>

#include "tracer/emit/events/fork_gate.h"
#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/transport/tracing.h"
#include "tracer/emit/unwind/unwinder.h"

#define LABEL_BYTES 128

/* The locations of the thread's name and label, or 0; and whether they still hold. See tags.h. */
struct tags {
    uint32_t thread, label, count;
    uint32_t renamings;
    bool is_relabelled;
};

struct sender {
    struct wire_control *control;
    struct wire_slot *slot;
    uint32_t slot_number;
    uint32_t fill;    /* of the batch */
    uint32_t written; /* a private copy of the slot's, whose line the accountant keeps reading */

    uint32_t events_until_clock;
    uint32_t clock_heartbeat;
    uint64_t clock_ns;

    bool in_use;
    bool is_borrowed; /* for one event, by a thread whose key destructors have run */
    struct sender *nested;
    _Atomic int owner; /* a thread id, or 0 */
    struct sender *next;
    struct tags tags;
    void *editor_state; /* what edit_chain keeps from one chain to the next */
    struct unwinder unwinder;
    struct pipe_packet packet;
    char label[LABEL_BYTES]; /* not in thread-local storage, of which a later dlopen may need all */
};

_Static_assert(offsetof(struct sender, owner) <= 64, "an event touches one line of its sender");
_Static_assert(offsetof(struct wire_block, frames) +
                           (WIRE_MAX_TAGS + WIRE_MAX_DEPTH) * sizeof(uint32_t) <=
                       WIRE_BATCH_BYTES &&
                   sizeof(struct wire_module) + WIRE_MAX_TEXT <= WIRE_BATCH_BYTES,
               "every event fits an empty batch");
_Static_assert(offsetof(struct wire_slot, collected) - offsetof(struct wire_slot, written) >= 60 &&
                   offsetof(struct wire_control, sequence) % 64 == 0,
               "the thread's words and the accountant's share no line");

struct thread_state {
    struct sender *sender;
    char *label; /* in a sender of this thread's, or in one that it had before a fork */
    bool busy;   /* with the tracer's own affairs, during which nothing is reported */
    bool has_exited;
};

extern THREAD_LOCAL struct thread_state this_thread;

bool senders_prepare(void);
/* In a forked child, whose slots are all new. */
void senders_reset(void);

/* Makes room for the threads to come, before a seccomp filter can forbid that. */
void senders_reserve_slots(void);

/* The slow ways of sender_enter and sender_leave. */
struct sender *sender_take(void);
void senders_give_back(void);

/* The one that was entered last. NULL only if a signal handler has forked since. */
struct sender *sender_current(void);

void sender_flush(struct sender *sender);

/* After another has used the slot, and perhaps been cut off in the middle of an event. */
void sender_catch_up(struct sender *sender);

static inline void set_busy(bool busy)
{
    /* The fences order the flag against this thread's signal handlers. */
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.busy = busy;
    atomic_signal_fence(memory_order_seq_cst);
}

static inline void set_in_use(struct sender *sender, bool in_use)
{
    atomic_signal_fence(memory_order_seq_cst);
    sender->in_use = in_use;
    atomic_signal_fence(memory_order_seq_cst);
}

/* NULL if nothing can be reported now. Otherwise sender_leave must follow. */
static inline struct sender *sender_enter(void)
{
    if (unlikely(!tracing_control() || this_thread.busy))
        return NULL;
    struct sender *sender = this_thread.sender;
    if (unlikely(!sender || sender->in_use || fork_gate_is_closed()))
        return sender_take();
    set_in_use(sender, true);
    return sender;
}

static inline void sender_leave(struct sender *sender)
{
    ASSERT(sender->in_use);
    if (unlikely(sender->is_borrowed))
        senders_give_back();
    else
        set_in_use(sender, false);
}

static inline size_t event_bytes(size_t used)
{
    return (used + 7) & ~(size_t)7;
}

/* Room for one event, which sender_publish then sends on its way. */
static inline void *sender_reserve(struct sender *sender, size_t bytes)
{
    ASSERT(sender->in_use && event_bytes(bytes) <= WIRE_BATCH_BYTES);
    if (unlikely(sender->fill + event_bytes(bytes) > WIRE_BATCH_BYTES))
        sender_flush(sender);
    return &sender->slot->batch[sender->fill];
}

static inline uint32_t next_sequence_number(struct wire_control *control)
{
    /* Release: whoever reads a later number also sees the events published before this one. */
    if (!__libc_single_threaded)
        return atomic_fetch_add_explicit(&control->sequence, 1, memory_order_acq_rel);
    uint32_t number = atomic_load_explicit(&control->sequence, memory_order_relaxed);
    atomic_store_explicit(&control->sequence, number + 1, memory_order_release);
    return number;
}

static inline void sender_publish(struct sender *sender, struct wire_event *event,
                                  enum wire_kind kind, size_t used)
{
    uint16_t bytes = (uint16_t)event_bytes(used);
    ASSERT((unsigned char *)event == &sender->slot->batch[sender->fill]);
    ASSERT(bytes >= sizeof *event && sender->fill + bytes <= WIRE_BATCH_BYTES);
    *event = (struct wire_event){(uint16_t)kind, bytes, next_sequence_number(sender->control)};
    sender->fill += bytes;
    sender->written += bytes;
    /* Release: the event is whole before the accountant can collect it. */
    atomic_store_explicit(&sender->slot->written, sender->written, memory_order_release);
}

#endif
