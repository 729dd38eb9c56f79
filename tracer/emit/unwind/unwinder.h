/* One thread's unwinder: the fast walk where it can, the full one where it must. */
#ifndef BFM_UNWIND_UNWINDER_H
#define BFM_UNWIND_UNWINDER_H

#include "tracer/emit/unwind/full_walk.h"
#include "tracer/emit/unwind/walk.h"

/* Large, but only as much of it is touched as the chains are deep. */
struct unwinder {
    struct stack_bounds stack;
    struct chain chain;
    struct stack_walk walk;
    struct full_walk full;
};

/* Hands the unwinder to the calling thread. The next chain keeps nothing of an earlier one. */
void unwinder_init(struct unwinder *unwinder);

void unwinder_fall_back(struct unwinder *unwinder);

/* Of the frame at this depth of the latest chain. 0 if it is not known: after a full walk, or in
 * the inner half of a chain that may be cut. */
static inline uintptr_t unwinder_stack_pointer(const struct unwinder *unwinder, unsigned depth)
{
    const struct frame *frames = unwinder->walk.frames;
    for (unsigned index = depth; frames[0].at.sp && index < CHAIN_OUTER; index++)
        if (frames[index].depth > depth)
            return frames[index].at.sp;
    return 0;
}

#ifdef __x86_64__
/* The registers of the caller of the function in which this stands. Asking for the frame address
 * makes the compiler give that function a frame pointer, with the caller's stored under it. */
#define CALLER_REGISTERS()                                                                         \
    ((struct registers){(uintptr_t)__builtin_return_address(0),                                    \
                        (uintptr_t)__builtin_frame_address(0) + 2 * sizeof(uintptr_t),             \
                        stack_word((uintptr_t)__builtin_frame_address(0))})
#else
/* Here a frame pointer says nothing sure of the caller's stack pointer, so the walk starts lower.
 */
#define CALLER_REGISTERS() ((struct registers){0})
#endif

/* Leaves the call chain in `unwinder->chain`, without BFM's own frames. Preserves errno. */
static inline void unwinder_capture(struct unwinder *unwinder, const struct registers *start)
{
#ifndef __x86_64__
    uintptr_t saved[REGISTER_COUNT];
    save_registers(saved);
    struct registers here = {saved[REGISTER_PC], saved[REGISTER_SP], saved[REGISTER_BP]};
    start = &here;
#endif
    if (unlikely(!walk_stack(&unwinder->walk, &unwinder->stack, &unwinder->chain, start)))
        unwinder_fall_back(unwinder);
}

#endif
