#include "tracer/emit/scan/stacks.h"

#include "tracer/emit/base/system.h"
#include "tracer/emit/scan/switched.h"

#define DESCRIPTOR_BYTES     2048 /* the part that is searched */
#define DESCRIPTOR_ALIGNMENT 64
#define MOST_ABOVE           ((uintptr_t)1 << 20) /* from a descriptor to the end of its stack */

/* A descriptor lies at the top of its stack, and has that stack's address and size side by side.
 * glibc does not say where, so two words are sought that describe such a range. A number followed
 * by an address, such as the thread's id and its list of mutexes, has the larger word second. */
static struct address_range stack_of(uintptr_t descriptor)
{
    const volatile uintptr_t *words = (const volatile uintptr_t *)descriptor;
    for (size_t i = 0; i < DESCRIPTOR_BYTES / sizeof *words; i++) {
        uintptr_t next = (uintptr_t)&words[i + 1];
        if (next % MIN_PAGE == 0 && !page_is_readable(next))
            break;
        struct address_range stack = {words[i], words[i] + words[i + 1]};
        if (words[i + 1] < stack.start && range_holds(stack, descriptor, next - descriptor) &&
            descriptor - stack.start >= MIN_PAGE && stack.end - descriptor <= MOST_ABOVE)
            return stack;
    }
    return (struct address_range){0};
}

/* A switched stack can be an array in a frame, with live frames below it. */
static struct address_range below_live_frames(const struct stopped_thread *thread,
                                              struct address_range stack)
{
    uintptr_t live = thread->roots.lowest_live;
    if (!range_holds(stack, live, 1) || thread->is_on_signal_stack ||
        holds_coroutine_base((struct address_range){live, stack.end}))
        return (struct address_range){0};
    return (struct address_range){stack.start, live};
}

struct address_range stack_dead_part(const struct stopped_thread *thread)
{
    return below_live_frames(thread, stack_of(thread->descriptor));
}

struct address_range first_stack_dead_part(const struct world *world, struct address_range stack)
{
    /* Another thread can run there too, on an array in one of the first thread's frames. */
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next)
        if (range_holds(stack, thread->roots.lowest_live, 1) &&
            !range_holds(stack, thread->descriptor, 1))
            return below_live_frames(thread, stack);
    return (struct address_range){0};
}

static bool is_running(const struct world *world, uintptr_t descriptor)
{
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next)
        if (thread->descriptor == descriptor)
            return true;
    return world->unknown > 0;
}

/* On x86 a descriptor begins with its own address, and repeats it two words on. A stack without a
 * guard may be the program's own memory, and in use for something else by now. */
struct address_range finished_stack_below(const struct world *world, struct address_range part)
{
    uintptr_t at = (part.start + DESCRIPTOR_ALIGNMENT - 1) & ~(uintptr_t)(DESCRIPTOR_ALIGNMENT - 1);
    for (; at + DESCRIPTOR_ALIGNMENT <= part.end; at += DESCRIPTOR_ALIGNMENT) {
        const volatile uintptr_t *words = (const volatile uintptr_t *)at;
        if (words[0] != at || words[2] != at || is_running(world, at))
            continue;
        struct address_range stack = stack_of(at);
        if (stack.start && !page_is_readable(stack.start))
            return (struct address_range){stack.start, at};
    }
    return (struct address_range){0};
}
