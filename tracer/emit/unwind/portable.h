/* Call chains through libunwind: for other processors, and for frames that the fast unwinder cannot
 * handle. It is driven as if this were another process, through our own accessors, which keeps it
 * away from its hidden pipe, the loader's lock and thread-local storage. */
#ifndef BFM_UNWIND_PORTABLE_H
#define BFM_UNWIND_PORTABLE_H

#include "tracer/emit/unwind/chain.h"
#include "tracer/emit/unwind/side_stack.h"
#include "tracer/emit/unwind/stack.h"

/* Loads the library. Call it from a constructor, never from inside malloc. */
bool portable_load(void);

/* One thread's working memory. */
struct portable_room {
    struct side_stack side_stack;
    uint32_t locations[WIRE_MAX_DEPTH];
};

/* False, with the chain untouched, if libunwind is not available at the moment. */
bool portable_walk(struct portable_room *room, struct stack_bounds *stack, struct chain *chain);

/* libunwind has no fork handler, so a child must not inherit it from the middle of a call. */
void portable_before_fork(void);
void portable_after_fork(bool in_child);

/* The live state of whoever called a function that is on this thread's stack. */
struct caller_state {
    uintptr_t sp;
    uintptr_t preserved[16]; /* the registers that a call preserves */
};

/* Leaves `state` as it is if that cannot be found. */
void portable_find_caller(struct portable_room *room, struct stack_bounds *stack,
                          uintptr_t function, struct caller_state *state);

#endif
