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
    unsigned unknown;            /* threads that did not stop in time, or were not stopped */
    bool is_copy;                /* of the process, with the calling thread alone */
    enum wire_obstacle obstacle; /* to stopping it */
};

/* world_resume must follow, also after an obstacle. */
struct world world_stop(void);
void world_resume(void);

/* The threads besides the caller's, or -1. */
int world_count_others(void);

/* In a forked child. */
void world_reset(void);

/* For the signal handler. If the world is being stopped, waits until it resumes, and returns true.
 */
bool world_wait_if_stopping(const ucontext_t *context);

#endif
