/* The unwinder for any frame that DWARF can describe. It follows every register, and remembers
 * nothing, so it serves where the fast walk gives up. */
#ifndef BFM_UNWIND_FULL_WALK_H
#define BFM_UNWIND_FULL_WALK_H

#include "tracer/emit/unwind/chain.h"
#include "tracer/emit/unwind/row.h"
#include "tracer/emit/unwind/stack.h"

/* One thread's working memory, since the program's stack may have little room left. */
struct full_walk {
    struct stack_bounds *stack;
    uint64_t epoch;
    bool was_interrupted; /* the program counter is no return address */
    uintptr_t registers[REGISTER_COUNT];
    uintptr_t callers[REGISTER_COUNT];
    struct eh_function function; /* of the frame that was left last */
    struct cfa_row row;
    uint32_t locations[WIRE_MAX_DEPTH];
};

/* Takes the calling thread's chain. */
void full_walk_stack(struct full_walk *walk, struct stack_bounds *stack, struct chain *chain);

/* The live state of whoever called a function that is on this thread's stack. */
struct caller_state {
    uintptr_t sp;
    uintptr_t preserved[16]; /* the registers that a call preserves */
};

/* Leaves `state` as it is if that cannot be found. */
void full_walk_find_caller(struct full_walk *walk, struct stack_bounds *stack, uintptr_t function,
                           struct caller_state *state);

#endif
