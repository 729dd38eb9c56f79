/* Walks over the heap by address. The heap must be frozen. */
#ifndef BFM_WALK_H
#define BFM_WALK_H

#include "libbfm/trees/extent.h"

/* Each returns false to end the walk. */
typedef bool run_visitor(struct range run, unsigned subheap, void *context);
typedef bool extent_visitor(struct extent *extent, void *context);

/* Visits each run of adjacent stripes that belong to one subheap. */
bool walk_runs(run_visitor *visit, void *context);

/* Also stops, and returns false, at a prefix that is damaged. */
bool walk_extents(struct range run, extent_visitor *visit, void *context);

#endif
