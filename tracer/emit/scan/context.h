/* The registers of a thread that the scan's signal has interrupted. */
#ifndef BFM_SCAN_CONTEXT_H
#define BFM_SCAN_CONTEXT_H

#include <stdbool.h>
#include <ucontext.h>

#include "tracer/common/blocked_call.h"
#include "tracer/emit/base/address_range.h"

#define CONTEXT_PARTS 2

struct thread_roots {
    uintptr_t lowest_live; /* address of the stack; 0 if unknown */
    struct address_range registers[CONTEXT_PARTS];
};

/* The ranges point into `context`. */
struct thread_roots context_roots(const ucontext_t *context);

/* Whether the thread is about to see EINTR. */
bool context_call_was_cut_short(const ucontext_t *context);

/* The program must not wake because of a scan. This puts the thread back into `call`, if that is
 * the wait which was cut short. */
void context_resume_wait(ucontext_t *context, struct blocked_call call);

#endif
