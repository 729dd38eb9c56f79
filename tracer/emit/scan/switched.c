#include "tracer/emit/scan/switched.h"

#include <signal.h>
#include <ucontext.h>

#include "tracer/emit/base/system.h"

bool is_on_signal_stack(uintptr_t address)
{
    stack_t stack;
    return syscall(SYS_sigaltstack, NULL, &stack) == 0 &&
           address - (uintptr_t)stack.ss_sp < stack.ss_size;
}

static void never_run(void)
{
}

/* The place in libc to which every coroutine's function returns. */
static uintptr_t coroutine_return_address(void)
{
    static ucontext_t context;
    static uintptr_t stack[32];
    context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&context, never_run, 0);
#if defined(__x86_64__)
    return *(const uintptr_t *)context.uc_mcontext.gregs[REG_RSP];
#elif defined(__i386__)
    return *(const uintptr_t *)context.uc_mcontext.gregs[REG_ESP];
#else
    return context.uc_mcontext.regs[30];
#endif
}

bool holds_coroutine_base(struct address_range frames)
{
    static uintptr_t wanted;
    if (!wanted)
        wanted = coroutine_return_address();
    uintptr_t at = frames.start & ~(sizeof at - 1);
    for (uintptr_t page_end = at; at < frames.end; at += sizeof at) {
        if (at == page_end && !page_is_readable(at))
            return false;
        page_end = (at | (MIN_PAGE - 1)) + 1;
        if (*(const volatile uintptr_t *)at == wanted)
            return true;
    }
    return false;
}
