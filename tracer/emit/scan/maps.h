/* The mappings of this process, and which of their pages have ever been touched. */
#ifndef BFM_SCAN_MAPS_H
#define BFM_SCAN_MAPS_H

#include "tracer/emit/base/address_range.h"

struct maps_entry {
    struct address_range range;
    bool can_hold_pointers;
    bool is_first_stack;
    bool is_shared;
};

/* Takes the scratch memory for the rest. */
bool maps_prepare(void);

typedef void mapping_visitor(const struct maps_entry *mapping, void *context);
bool maps_visit(mapping_visitor *visit, void *context);

/* For a visitor of mappings: visits the pages that are in memory or in swap, from the top down.
 * Reading the rest would find nothing, take hours in a runtime's reserved terabytes, or raise
 * SIGBUS. Of a shared mapping, those that are in any process's memory count too. */
typedef void page_visitor(struct address_range part, void *context);
void maps_visit_touched(const struct maps_entry *mapping, page_visitor *visit, void *context);

#endif
