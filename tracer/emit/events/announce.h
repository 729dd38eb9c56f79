/* Tells the accountant of each module and location, when a call chain first meets it. */
#ifndef BFM_EMIT_ANNOUNCE_H
#define BFM_EMIT_ANNOUNCE_H

#include "tracer/emit/unwind/site.h"

/* For a new trace, while the process has one thread. False if there is no memory. */
bool announce_afresh(void);

/* Returns once the accountant has opened the file. `address` is as for module_at. */
void announce_module_now(uintptr_t address);

/* From now on, also tells a function of each module, or each location, before its id is used. */
typedef void module_watcher(const struct code_module *module);
void announce_modules_to(module_watcher *watcher);
void announce_locations_to(location_listener *watcher);

#endif
