/* A reporter is what a thread needs to send events: a slot and an unwinder. A thread takes one for
 * its first event, and leaves it to the next thread when it exits.
 *
 * A signal handler can find the thread's reporter in use, and may never return to its user: it can
 * call exit or longjmp. So events then go through a deputy, and if need be the deputy's deputy. */
#ifndef BFM_EMIT_REPORTER_H
#define BFM_EMIT_REPORTER_H

#include <sys/single_threaded.h>

#include "tracer/emit/tracing.h"
#include "tracer/emit/unwind/unwinder.h"

struct reporter {
    struct wire_control *control;
    struct wire_slot *slot;
    uint32_t slot_number;
    uint32_t fill;    /* of the batch */
    uint32_t written; /* a private copy of the slot's, whose line the accountant keeps reading */

    uint32_t events_until_clock;
    uint32_t clock_heartbeat;
    uint64_t clock_ns;

    bool in_use;
    struct reporter *deputy;
    bool is_borrowed;  /* for one event, by a thread whose key destructors have run */
    _Atomic int owner; /* a thread id, or 0 */
    struct reporter *next;
    struct unwinder unwinder;
};

struct thread_state {
    struct reporter *reporter;
    bool busy; /* with the tracer's own affairs, during which nothing is reported */
    bool has_exited;
};

extern THREAD_LOCAL struct thread_state this_thread;

bool reporters_prepare(void);
/* In a forked child, whose slots are all new. */
void reporters_reset(void);

/* The slow ways of reporter_enter and reporter_leave. */
struct reporter *reporter_take(void);
void reporters_give_back(void);

/* The one that was entered last. NULL only if a signal handler has forked since. */
struct reporter *reporter_current(void);

void reporter_flush(struct reporter *reporter);

static inline void set_busy(bool busy)
{
    /* The fences order the flag against this thread's signal handlers. */
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.busy = busy;
    atomic_signal_fence(memory_order_seq_cst);
}

static inline void set_in_use(struct reporter *reporter, bool in_use)
{
    atomic_signal_fence(memory_order_seq_cst);
    reporter->in_use = in_use;
    atomic_signal_fence(memory_order_seq_cst);
}

/* NULL if nothing can be reported now. Otherwise reporter_leave must follow. */
static inline struct reporter *reporter_enter(void)
{
    if (unlikely(!tracing_control() || this_thread.busy))
        return NULL;
    struct reporter *reporter = this_thread.reporter;
    if (unlikely(!reporter || reporter->in_use))
        return reporter_take();
    set_in_use(reporter, true);
    return reporter;
}

static inline void reporter_leave(struct reporter *reporter)
{
    if (unlikely(reporter->is_borrowed))
        reporters_give_back();
    else
        set_in_use(reporter, false);
}

static inline size_t event_bytes(size_t used)
{
    return (used + 7) & ~(size_t)7;
}

/* Room for one event, which reporter_publish then sends on its way. */
static inline void *reporter_reserve(struct reporter *reporter, size_t bytes)
{
    if (unlikely(reporter->fill + event_bytes(bytes) > WIRE_BATCH_BYTES))
        reporter_flush(reporter);
    return &reporter->slot->batch[reporter->fill];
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

static inline void reporter_publish(struct reporter *reporter, struct wire_event *event,
                                    enum wire_kind kind, size_t used)
{
    uint16_t bytes = (uint16_t)event_bytes(used);
    *event = (struct wire_event){(uint16_t)kind, bytes, next_sequence_number(reporter->control)};
    reporter->fill += bytes;
    reporter->written += bytes;
    /* Release: the event is whole before the accountant can collect it. */
    atomic_store_explicit(&reporter->slot->written, reporter->written, memory_order_release);
}

#endif
