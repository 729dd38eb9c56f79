/* The mappings of this process, and which of their pages have ever been touched. */
#ifndef BFM_SCAN_MAPS_H
#define BFM_SCAN_MAPS_H

#include "tracer/emit/base/address_range.h"

struct maps_entry {
    struct address_range range;
    bool can_hold_pointers;
    bool is_first_stack;
    bool has_guard; /* anonymous memory just above a guard page, as a thread's stack is */
};

typedef void mapping_visitor(const struct maps_entry *mapping, void *context);
bool maps_visit(mapping_visitor *visit, void *context);

/* For a visitor of mappings: visits the parts of `range` that are in memory or in swap. Reading the
 * rest would find nothing, take hours in a runtime's reserved terabytes, or raise SIGBUS. */
void maps_visit_touched(struct address_range range,
                        void (*visit)(struct address_range part, void *context), void *context);

#endif
