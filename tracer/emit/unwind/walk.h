/* The fast walk. It steps through frames by cached rules, and stops at the first
 * frame from which the previous walk would repeat itself.
 *
 * Equal registers do not prove that: two callers can reach one function at the same stack depth.
 * So each walk leaves guards, the stack words on which it depended. Checking a guard is one
 * independent load, where a step is a chain of dependent ones. */
#ifndef BFM_UNWIND_WALK_H
#define BFM_UNWIND_WALK_H

#include "tracer/emit/unwind/chain.h"
#include "tracer/emit/unwind/rule.h"
#include "tracer/emit/unwind/stack.h"

struct registers {
    uintptr_t pc; /* a return address */
    uintptr_t sp;
    uintptr_t bp;
};

/* A frame that this walk has just stepped through. */
struct walk_step {
    struct registers at;
    uint32_t location;
    struct rule rule;
};

/* A frame of the previous walk. */
struct frame {
    struct registers at;
    uint16_t guards; /* how many, counted from the outermost, vouch for the frames outside it */
    uint16_t depth;  /* of the chain, down to and with this frame */
    bool needs_bp;   /* the way outward depends on at.bp */
};

struct guard {
    uintptr_t address;
    uintptr_t value;
};

struct stack_walk {
    uint64_t epoch;
    unsigned frame_count;
    struct frame frames[WIRE_MAX_DEPTH]; /* outermost first, like the guards */
    struct guard guards[3 * WIRE_MAX_DEPTH];
    struct walk_step steps[WIRE_MAX_DEPTH]; /* innermost first */
};

_Static_assert(sizeof(struct frame) <= 32, "two frames share a cache line");
_Static_assert(3 * WIRE_MAX_DEPTH <= UINT16_MAX, "a frame counts its guards in 16 bits");

/* False, with the chain untouched, if some frame needs the full walk. */
bool walk_stack(struct stack_walk *walk, struct stack_bounds *stack, struct chain *chain,
                const struct registers *start);

#endif
