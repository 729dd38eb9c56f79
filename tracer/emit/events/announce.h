/* Tells the accountant of each module and location, when a call chain first meets it. */
#ifndef BFM_EMIT_ANNOUNCE_H
#define BFM_EMIT_ANNOUNCE_H

#include <stdbool.h>
#include <stdint.h>

/* For a new trace, while the process has one thread. False if there is no memory. */
bool announce_afresh(void);

/* Returns once the accountant has opened the file. `address` is as for module_at. */
void announce_module_now(uintptr_t address);

#endif
