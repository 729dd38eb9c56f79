/* The tracer's memory. It comes straight from the system, so that tracing leaves the heap as it
 * would be untraced, and it is listed, so that a scan does not take it for the program's. No
 * function here takes a lock. */
#ifndef BFM_EMIT_OWN_MEMORY_H
#define BFM_EMIT_OWN_MEMORY_H

#include <stddef.h>

/* Zeroed, aligned to a cache line, and never released. NULL if the system has none. */
void *own_memory_take(size_t size);

void own_memory_visit(void (*visit)(void *start, size_t size, void *context), void *context);

#endif
