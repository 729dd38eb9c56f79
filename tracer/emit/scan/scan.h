/* The reachability scan: stops every thread, searches the heap from the roots, and reports each
 * block that nothing leads to. It runs at exit, or in a signal handler when `bfm scan` asks. */
#ifndef BFM_SCAN_SCAN_H
#define BFM_SCAN_SCAN_H

#include <stdint.h>

/* Starts listening for requests, or listens again after the program's first pthread_cancel. */
void scan_install(void);

/* In a forked child. */
void scan_reset(void);

/* `exit_function` is on the calling thread's stack. Its frame and those below it are no roots. */
void scan_at_exit(uintptr_t exit_function);

#endif
