/* Sorts the blocks that cannot be reached into structures, each with one root: a block that no
 * other structure points to. */
#ifndef BFM_SCAN_LOST_H
#define BFM_SCAN_LOST_H

#include "tracer/emit/scan/graph.h"

/* Lists the roots, once all reachable blocks are claimed. Also lists other lost blocks, but each
 * after a root that leads to it. NULL if there is no memory. */
uint32_t *lost_find_roots(const struct graph *graph, size_t *count);

#endif
