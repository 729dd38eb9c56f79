/* Starts the accountant so that the program cannot tell: it is no child of the program, sends no
 * SIGCHLD, holds none of its descriptors or memory, and is out of reach of Ctrl-C. */
#ifndef BFM_EMIT_SPAWN_H
#define BFM_EMIT_SPAWN_H

#include <stdbool.h>

#include "tracer/common/wire.h"

/* Abandons the tracing if it fails. */
bool spawn_accountant(struct wire_control *control);

#endif
