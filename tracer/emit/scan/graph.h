/* The blocks of the heap, and which of them can be reached. The search is conservative: any aligned
 * word that points into a block keeps it. */
#ifndef BFM_SCAN_GRAPH_H
#define BFM_SCAN_GRAPH_H

#include "tracer/emit/scan/scratch.h"

struct graph {
    struct sorted_ranges blocks;
    size_t *owners;  /* per block: unclaimed, reachable, or the lost block that claimed it */
    size_t *pending; /* claimed, but not yet searched */
    size_t pending_count;
    size_t claimant;
};

/* Lists the blocks of the frozen heap. */
bool graph_open(struct graph *graph);

/* Keeps all that can be reached from this memory. */
void graph_add_roots(struct graph *graph, struct address_range memory);

/* Once every root is in: visits each lost block, with the root of the lost structure that it is
 * part of. A cycle's root is its block with the lowest address. */
typedef void lost_visitor(struct address_range block, uintptr_t root, void *context);
void graph_visit_lost(struct graph *graph, lost_visitor *visit, void *context);

#endif
