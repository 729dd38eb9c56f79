/* The reachability scan: searches the heap from the roots, and reports each block that nothing
 * leads to. It runs at the end, or in a signal handler when `bfm scan` asks. */
#ifndef BFM_SCAN_SCAN_H
#define BFM_SCAN_SCAN_H

#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* Starts listening for requests, or listens again after the program's first pthread_cancel. */
void scan_install(void);

/* In a forked child. */
void scan_reset(void);

/* `exit_function` is on the calling thread's stack. Its frame and those below it are no roots.
 * The first scans if the user has asked for that, the second if not and the accountant advises it.
 * If exit is running a `destructor` of ours, only its registers point to the block that lists it.
 */
void scan_at_exit(uintptr_t exit_function);
void scan_unasked(uintptr_t exit_function, uintptr_t destructor);

/* For the handler of a signal that is about to end the process. False if it is worth trying again
 * once this thread has moved on. */
bool scan_at_signal(const ucontext_t *context);

#endif
