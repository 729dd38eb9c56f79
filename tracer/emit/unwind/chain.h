/* A thread's latest call chain, and how much of it the one before had in common with it. */
#ifndef BFM_UNWIND_CHAIN_H
#define BFM_UNWIND_CHAIN_H

#include "libbfm/assert.h"
#include "tracer/common/wire.h"

/* A chain that is too long keeps this many of its outermost frames, then the cut, then the rest. */
#define CHAIN_OUTER (WIRE_MAX_DEPTH / 2)
#define CHAIN_INNER (WIRE_MAX_DEPTH - CHAIN_OUTER - 1)

struct chain {
    unsigned depth;
    unsigned kept;
    uint32_t locations[WIRE_MAX_DEPTH]; /* outermost first */
};

/* Overwrites a chain from some depth inward, and notes where it first differs. */
struct chain_writer {
    struct chain *chain;
    unsigned depth;
    unsigned same_below;
};

static inline struct chain_writer chain_rewrite(struct chain *chain, unsigned from_depth)
{
    ASSERT(from_depth <= chain->depth);
    return (struct chain_writer){chain, from_depth, chain->depth};
}

static inline void chain_append(struct chain_writer *writer, uint32_t location)
{
    ASSERT(writer->depth < WIRE_MAX_DEPTH);
    uint32_t *place = &writer->chain->locations[writer->depth];
    if (*place != location && writer->depth < writer->same_below)
        writer->same_below = writer->depth;
    *place = location;
    writer->depth++;
}

static inline void chain_finish(const struct chain_writer *writer)
{
    writer->chain->depth = writer->depth;
    writer->chain->kept = writer->depth < writer->same_below ? writer->depth : writer->same_below;
}

/* A walk goes from the inside outward, and stores its nth frame at this index of a buffer of
 * WIRE_MAX_DEPTH. Once that is full, the outer frames go round in a ring. */
static inline unsigned chain_buffer_index(unsigned long n)
{
    return (unsigned)(n < WIRE_MAX_DEPTH ? n : CHAIN_INNER + (n - CHAIN_INNER) % (CHAIN_OUTER + 1));
}

/* Bounds the walk of a stack whose damaged frames form a loop. */
#define CHAIN_MAX_STEPS (1UL << 24)

#endif
