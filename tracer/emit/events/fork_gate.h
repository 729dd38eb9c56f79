/* A child inherits the blocks that exist at the fork, and its trace those that were reported before
 * WIRE_FORK. So in between, other threads wait before they begin an event. The gate also lets only
 * one thread fork at a time. */
#ifndef BFM_EMIT_FORK_GATE_H
#define BFM_EMIT_FORK_GATE_H

#include "tracer/emit/base/system.h"

extern _Atomic uint32_t fork_gate;

static inline bool fork_gate_is_closed(void)
{
    return atomic_load_explicit(&fork_gate, memory_order_relaxed);
}

/* The caller must hold signals back until it opens the gate, in the parent and in the child. */
void fork_gate_close(void);
void fork_gate_open(void);

/* Preserves errno. */
void fork_gate_pass(void);

#endif
