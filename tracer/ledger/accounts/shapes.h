/* Sums lost structures by their shape: the size of the root, and the power of two of the bytes that
 * hang from it.
 *
 * The scan sees every lost block, but in page mode few roots are samples with a chain. Those few
 * speak for the other roots of their shape. Shapes with roots of one size count as one if blocks of
 * one chain hang in both. */
#ifndef BFM_LEDGER_SHAPES_H
#define BFM_LEDGER_SHAPES_H

#include "tracer/ledger/accounts/blocks.h"

/* What hangs from some roots. */
struct hanging_sum {
    uint64_t sampled_bytes;   /* as requested */
    uint64_t unsampled_bytes; /* usable */
    uint64_t blocks;
};

/* The roots of one shape and chain. CHAIN_TOTAL has those that are no samples. */
struct root_sum {
    uint32_t shape, chain;
    uint64_t count, found_bytes;
    struct weight weight;
    struct hanging_sum hanging;
    double weighted_hanging; /* bytes, each structure's times its root's weight */
};

/* The samples of `chain` that hang from one root_sum. */
struct member_sum {
    uint32_t roots, chain;
    struct weight weight;
    double usable_bytes; /* weighted */
    bool is_like_root;   /* in size */
};

struct shape {
    uint32_t joined; /* itself, or a shape that it is one with */
    uint64_t root_size;
};

/* The one whose blocks are arriving. */
struct lost_structure {
    uint64_t root, root_size, found_bytes;
    struct block sample; /* all zeros unless the root is one */
    struct hanging_sum hanging;
};

struct shapes {
    VECTOR(struct shape) shapes;
    VECTOR(struct root_sum) roots;
    VECTOR(struct member_sum) members;
    /* From 1: by size and power, by size and chain, by shape and chain, by roots and chain. */
    struct map shape_places, shapes_by_member, root_places, member_places;

    struct lost_structure open;
    VECTOR(struct member_sum) open_members;
    struct map open_places; /* by chain, from 0; may be left from an earlier structure */
};

/* The blocks of one structure come together, the root first. */
void shapes_add(struct shapes *shapes, const struct accounts *heap, const struct blocks *blocks,
                const struct wire_lost *lost);

/* After the last block. Each root_sum then has the one shape that stands for all that are joined.
 */
void shapes_complete(struct shapes *shapes, const struct accounts *heap);

void shapes_free(struct shapes *shapes);

static inline void add_weight(struct weight *sum, struct weight weight)
{
    sum->amount.bytes += weight.amount.bytes;
    sum->amount.blocks += weight.amount.blocks;
    sum->bytes_variance += weight.bytes_variance;
}

#endif
