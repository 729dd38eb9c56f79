/* A scan that nobody asked for. It runs in a copy-on-write copy of the process, so it needs no
 * signal, and no fault of its own can reach the program. */
#ifndef BFM_SCAN_COPY_H
#define BFM_SCAN_COPY_H

#include "tracer/emit/events/sender.h"
#include "tracer/emit/scan/context.h"

/* Returns when the copy has ended. The caller has blocked all signals. False if the heap
 * was in use. */
bool copy_and_scan(struct sender *sender, struct thread_roots own_roots);

#endif
