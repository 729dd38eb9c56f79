/* Where a search for reachable blocks starts: the registers of every thread, and all memory that is
 * neither the heap's, nor the tracer's, nor a dead part of a stack. That takes in data segments,
 * thread-local storage and the program's own mappings. */
#ifndef BFM_SCAN_ROOTS_H
#define BFM_SCAN_ROOTS_H

#include "tracer/common/wire.h"
#include "tracer/emit/scan/graph.h"
#include "tracer/emit/scan/world.h"

/* `world` must include the calling thread. */
enum wire_obstacle roots_search(struct graph *graph, const struct world *world);

#endif
