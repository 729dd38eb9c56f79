/* Runs a function on a stack of ours. libunwind needs several kilobytes, which a coroutine or a
 * small thread may not have left. */
#ifndef BFM_UNWIND_SIDE_STACK_H
#define BFM_UNWIND_SIDE_STACK_H

#include <ucontext.h>

struct side_stack {
    _Alignas(16) char memory[48 << 10];
    ucontext_t there;
    ucontext_t back;
};

void side_stack_run(struct side_stack *stack, void (*function)(void *), void *argument);

#endif
