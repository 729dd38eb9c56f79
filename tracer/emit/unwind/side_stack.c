#include "tracer/emit/unwind/side_stack.h"

#include <string.h>

#include "tracer/emit/base/system.h"

/* makecontext can pass only integers. */
static THREAD_LOCAL struct call {
    void (*function)(void *);
    void *argument;
} call;

static void make_call(void)
{
    call.function(call.argument);
}

void side_stack_run(struct side_stack *stack, void (*function)(void *), void *argument)
{
    if (!stack->there.uc_link) {
        getcontext(&stack->there);
        stack->there.uc_link = &stack->back;
        /* A handler must not run here: a garbage collector's would take this for the thread's
         * stack. */
        memset(&stack->there.uc_sigmask, 0xff, sizeof stack->there.uc_sigmask);
    }
    stack->there.uc_stack = (stack_t){.ss_sp = stack->memory, .ss_size = sizeof stack->memory};
    makecontext(&stack->there, make_call, 0);
    /* This may be a signal handler, which has interrupted the same lines. */
    struct call interrupted = call;
    call = (struct call){function, argument};
    swapcontext(&stack->back, &stack->there);
    call = interrupted;
}
