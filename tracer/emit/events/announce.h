/* Tells the accountant of each module and location, when a call chain first meets it. */
#ifndef BFM_EMIT_ANNOUNCE_H
#define BFM_EMIT_ANNOUNCE_H

#include <stdbool.h>

/* For a new trace, while the process has one thread. False if there is no memory. */
bool announce_afresh(void);

#endif
