/* One thread's unwinder: the fast one where it can, libunwind where it must. */
#ifndef BFM_UNWIND_UNWINDER_H
#define BFM_UNWIND_UNWINDER_H

#include "tracer/emit/unwind/portable.h"
#include "tracer/emit/unwind/walk.h"

/* Large, but only as much of it is touched as the chains are deep. */
struct unwinder {
    struct stack_bounds stack;
    struct chain chain;
    struct stack_walk walk;
    struct portable_room portable;
};

/* Hands the unwinder to the calling thread. The next chain keeps nothing of an earlier one. */
void unwinder_init(struct unwinder *unwinder);

void unwinder_fall_back(struct unwinder *unwinder, const struct registers *start);

/* The registers of the caller of the function in which this stands. Asking for the frame address
 * makes the compiler give that function a frame pointer, with the caller's stored under it. */
#define CALLER_REGISTERS()                                                                         \
    ((struct registers){(uintptr_t)__builtin_return_address(0),                                    \
                        (uintptr_t)__builtin_frame_address(0) + 2 * sizeof(uintptr_t),             \
                        stack_word((uintptr_t)__builtin_frame_address(0))})

/* Leaves the call chain in `unwinder->chain`, without BFM's own frames. Preserves errno. */
static inline void unwinder_capture(struct unwinder *unwinder, const struct registers *start)
{
#ifdef __x86_64__
    if (likely(walk_stack(&unwinder->walk, &unwinder->stack, &unwinder->chain, start, false)))
        return;
#endif
    unwinder_fall_back(unwinder, start);
}

#endif
