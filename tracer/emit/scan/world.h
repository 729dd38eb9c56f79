/* Stops the other threads in a signal handler, where each leaves its registers. */
#ifndef BFM_SCAN_WORLD_H
#define BFM_SCAN_WORLD_H

#include <stdatomic.h>

#include "tracer/emit/scan/context.h"

struct stopped_thread {
    struct thread_roots roots;
    uintptr_t descriptor; /* its pthread_t */
    bool is_on_signal_stack;
    struct stopped_thread *next;
};

/* Describes the calling thread. */
struct stopped_thread world_describe_self(struct thread_roots roots, struct stopped_thread *next);

struct world {
    struct stopped_thread *threads;
    unsigned unknown; /* threads that did not stop in time */
};

/* world_resume must follow, whatever this returns. */
bool world_stop(struct world *world);
void world_resume(void);

/* In a forked child. */
void world_reset(void);

/* For the signal handler. If the world is being stopped, waits until it resumes, and returns true.
 */
bool world_wait_if_stopping(const ucontext_t *context);

#endif
