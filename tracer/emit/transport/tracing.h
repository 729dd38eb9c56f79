/* Whether this process is being traced, and the one warning when that ends. */
#ifndef BFM_EMIT_TRACING_H
#define BFM_EMIT_TRACING_H

#include "tracer/common/wire.h"
#include "tracer/emit/base/system.h"

/* Points into a page that the kernel wipes in a forked child. So a child that was made without the
 * fork handlers (_Fork, clone) finds NULL, and never writes into its parent's trace. */
extern struct wire_control *_Atomic *tracing_switch;

/* NULL while the process is not traced. */
static inline struct wire_control *tracing_control(void)
{
    return atomic_load_explicit(tracing_switch, memory_order_relaxed);
}

/* NULL also in a child of vfork, which shares our memory but must not speak for us. */
struct wire_control *tracing_own_control(void);

bool tracing_prepare(void);
void tracing_begin(struct wire_control *control);

/* Ends the tracing for good. Prints `cause` (and `detail`, unless NULL) the first time. */
void tracing_abandon(const char *cause, const char *detail);

/* Abandons the tracing, and says so, if the accountant has given up or died. */
bool accountant_is_working(const struct wire_control *control);

/* Wakes the accountant. */
void accountant_ring(struct wire_control *control);

/* Waits until the accountant has changed `word`. False if the tracing has ended instead. */
bool accountant_await(struct wire_control *control, _Atomic uint32_t *word, uint32_t unchanged);

/* Waits until the accountant has exited, or seems stuck. Warns of nothing. */
void accountant_await_end(const struct wire_control *control);

/* Like accountant_await, but also false after a short while. `patience` starts zeroed, and adds the
 * whiles up.
 */
struct patience {
    uint32_t heartbeat;
    unsigned silent_ticks;
};

bool accountant_await_tick(struct wire_control *control, _Atomic uint32_t *word, uint32_t unchanged,
                           struct patience *patience);

#endif
