/* The start and the end of a traced process. */
#ifndef BFM_EMIT_LIFECYCLE_H
#define BFM_EMIT_LIFECYCLE_H

#include <stdbool.h>

/* Starts the tracing, once: at the first allocation, or in our constructor if that comes sooner.
 * False while it is too early to tell whether there will be any. */
bool lifecycle_start(void);

#endif
