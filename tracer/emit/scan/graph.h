/* The blocks of the heap, and which of them can be reached. The search is conservative: any aligned
 * word that points into a block keeps it. */
#ifndef BFM_SCAN_GRAPH_H
#define BFM_SCAN_GRAPH_H

#include "tracer/emit/scan/scratch.h"

/* A block's number is its place in `blocks`. */
#define NO_BLOCK UINT32_MAX

enum block_state {
    BLOCK_UNCLAIMED,
    BLOCK_REACHABLE,
    BLOCK_LOST,
};

struct graph {
    struct sorted_ranges blocks;
    uint32_t *hints; /* by a hash of an address: the first block that starts near it, or any */
    size_t hint_mask;
    uintptr_t tag_bits; /* of a word, which are no part of an address */
    uint8_t *states;    /* an enum block_state per block */
    uint32_t *pending;  /* claimed, but not yet searched */
};

/* Lists the blocks of the frozen heap. */
bool graph_open(struct graph *graph);

/* Keeps all that can be reached from this memory. */
void graph_add_roots(struct graph *graph, struct address_range memory);

/* The next block that a word of `unread` points into, or NO_BLOCK. Moves its start past that word.
 */
uint32_t graph_next_target(const struct graph *graph, struct address_range *unread);

/* Gives `state` to `block` and to every unclaimed block that it leads to, and visits each, unless
 * `visit` is NULL. */
typedef void block_visitor(uint32_t block, void *context);
void graph_claim(struct graph *graph, uint32_t block, enum block_state state, block_visitor *visit,
                 void *context);

#endif
