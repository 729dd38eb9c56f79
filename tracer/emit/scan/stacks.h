/* The dead parts of stacks, which hold only what functions that have returned left behind.
 *
 * The list of mappings cannot tell where a thread's stack ends: from glibc 2.42 its guard need not
 * be a mapping, and neighbouring stacks merge. The thread's descriptor can. */
#ifndef BFM_SCAN_STACKS_H
#define BFM_SCAN_STACKS_H

#include "tracer/emit/scan/world.h"

/* Of the stack on which `thread` began. Empty if that is the process's first, or is not known. */
struct address_range stack_dead_part(const struct stopped_thread *thread);

/* Of the process's first stack, whose mapping is `stack`. */
struct address_range first_stack_dead_part(const struct world *world, struct address_range stack);

/* glibc keeps the stacks of finished threads. If the descriptor of one begins in `part`, which is
 * readable, this gives all of that stack below it. */
struct address_range finished_stack_below(const struct world *world, struct address_range part);

#endif
