#include "tracer/emit/unwind/stack.h"

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>

#define LARGEST_STACK ((uintptr_t)1 << 30)

static uintptr_t page_of(uintptr_t address)
{
    return address & ~(MIN_PAGE - 1);
}

static struct {
    uintptr_t descriptor;
    uintptr_t reach; /* Probing below the room that the kernel keeps would make the stack grow. */
} first_thread;

void stack_prepare(void)
{
    struct rlimit limit;
    bool is_limited = getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < LARGEST_STACK;
    first_thread.reach = is_limited ? (uintptr_t)limit.rlim_cur : LARGEST_STACK;
    if (syscall(SYS_gettid) == syscall(SYS_getpid))
        first_thread.descriptor = (uintptr_t)pthread_self();
}

void stack_init(struct stack_bounds *stack)
{
    /* The kernel's random bytes lie above the first thread's frames, and glibc puts the descriptor
     * of any other thread above its frames. */
    bool is_first = (uintptr_t)pthread_self() == first_thread.descriptor;
    uintptr_t top = is_first ? getauxval(AT_RANDOM) : (uintptr_t)pthread_self();
    uintptr_t reach = is_first ? first_thread.reach : LARGEST_STACK;
    stack->home = (struct address_range){page_of(top), page_of(top) + MIN_PAGE};
    stack->floor = top > reach ? top - reach : 0;
    stack->foreign_page = 0;
}

/* A guard page ends the home for good. */
static void extend_home(struct stack_bounds *stack, uintptr_t address)
{
    while (stack->home.start > address && page_is_readable(stack->home.start - MIN_PAGE))
        stack->home.start -= MIN_PAGE;
    if (stack->home.start > address)
        stack->floor = stack->home.start;
}

bool stack_probe(struct stack_bounds *stack, uintptr_t address)
{
    ASSERT(stack->home.start < stack->home.end && stack->home.start % MIN_PAGE == 0);
    if (address >= stack->floor && address < stack->home.start) {
        extend_home(stack, address);
        if (stack_is_home(stack, address))
            return true;
    }
    if (stack->foreign_page && page_of(address) == stack->foreign_page)
        return true;
    if (!page_is_readable(address))
        return false;
    stack->foreign_page = page_of(address);
    return true;
}
