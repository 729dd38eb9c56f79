/* Whether a thread runs on a switched stack. That can be an array inside its own stack, so that
 * live frames lie below the stack pointer. */
#ifndef BFM_SCAN_SWITCHED_H
#define BFM_SCAN_SWITCHED_H

#include "tracer/emit/base/address_range.h"

/* Of the calling thread. */
bool is_on_signal_stack(uintptr_t address);

/* Whether `frames` holds the base of a stack from makecontext. For one thread at a time. */
bool holds_coroutine_base(struct address_range frames);

#endif
