/* One search of a frozen heap that stands still, or of a copy of it. */
#ifndef BFM_SCAN_SEARCH_H
#define BFM_SCAN_SEARCH_H

#include "tracer/emit/events/events.h"
#include "tracer/emit/scan/world.h"

/* If set, a block that passes is a root: a runtime has declared that it is never to be freed. */
typedef bool block_test(struct address_range block);
extern block_test *_Atomic is_immortal;

/* Sends all the events of a scan. `world` must include the calling thread. The caller releases the
 * scratch memory. */
enum wire_obstacle search_heap(struct sender *sender, const struct world *world,
                               enum wire_occasion occasion);

#endif
