#include "tracer/emit/unwind/unwinder.h"

void unwinder_init(struct unwinder *unwinder)
{
    stack_init(&unwinder->stack);
    unwinder->chain.depth = 0;
    unwinder->walk.frame_count = 0;
}

void unwinder_fall_back(struct unwinder *unwinder, const struct registers *start)
{
    unwinder->walk.frame_count = 0;
    if (portable_walk(&unwinder->portable, &unwinder->stack, &unwinder->chain))
        return;
#ifdef __x86_64__
    walk_stack(&unwinder->walk, &unwinder->stack, &unwinder->chain, start, true);
#else
    (void)start;
    unwinder->chain.depth = unwinder->chain.kept = 0;
#endif
}
