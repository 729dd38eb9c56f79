/* Which addresses an unwinder may read, so that a bad frame ends the chain instead of faulting.
 *
 * A thread's own stack, its home, stays mapped, so its pages are checked once. Any other stack (a
 * coroutine's, a signal's) can vanish, so its pages are checked in every walk. */
#ifndef BFM_UNWIND_STACK_H
#define BFM_UNWIND_STACK_H

#include "tracer/emit/base/address_range.h"
#include "tracer/emit/base/system.h"

struct stack_bounds {
    struct address_range home; /* as far down as it has been needed */
    uintptr_t floor;           /* the home cannot reach below this */
    uintptr_t foreign_page;    /* found readable in this walk */
};

/* Once, at the start, so that a new thread has nothing to ask the kernel. */
void stack_prepare(void);

/* For the calling thread. */
void stack_init(struct stack_bounds *stack);

static inline void stack_begin_walk(struct stack_bounds *stack)
{
    stack->foreign_page = 0;
}

static inline bool stack_is_home(const struct stack_bounds *stack, uintptr_t address)
{
    return address - stack->home.start < stack->home.end - stack->home.start;
}

bool stack_probe(struct stack_bounds *stack, uintptr_t address);

/* Of one word. An aligned word never straddles pages. */
static inline bool stack_can_read(struct stack_bounds *stack, uintptr_t address)
{
    return address % sizeof(uintptr_t) == 0 &&
           (likely(stack_is_home(stack, address)) || stack_probe(stack, address));
}

/* Code without unwind data may use bp for anything, so it is believed only if it points further out
 * on the same stack. Of a stack other than the home, the end is not known. */
static inline bool stack_holds_frame(const struct stack_bounds *stack, uintptr_t sp, uintptr_t bp)
{
    return bp >= sp && (stack_is_home(stack, sp) ? stack_is_home(stack, bp) : bp - sp < MIN_PAGE);
}

/* Most of these words belong to other functions' frames. */
static inline uintptr_t stack_word(uintptr_t address)
{
    return *(const volatile uintptr_t *)address;
}

#endif
