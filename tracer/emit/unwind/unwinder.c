#include "tracer/emit/unwind/unwinder.h"

void unwinder_init(struct unwinder *unwinder)
{
    stack_init(&unwinder->stack);
    unwinder->chain.depth = 0;
    unwinder->walk.frame_count = 0;
}

void unwinder_fall_back(struct unwinder *unwinder)
{
    unwinder->walk.frame_count = 0;
    unwinder->walk.frames[0].at.sp = 0;
    full_walk_stack(&unwinder->full, &unwinder->stack, &unwinder->chain);
}
