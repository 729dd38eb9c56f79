/* The part of the tracer's start that can be done inside malloc. */
#ifndef BFM_EMIT_START_H
#define BFM_EMIT_START_H

#include <stdbool.h>

/* Starts the tracing, once: at the first allocation, or in our constructor if that comes sooner.
 * False while it is too early to tell whether there will be any. */
bool start_once(void);

#endif
