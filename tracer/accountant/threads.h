/* The threads of the traced process, as /proc shows them. */
#ifndef BFM_ACCOUNTANT_THREADS_H
#define BFM_ACCOUNTANT_THREADS_H

#include "tracer/accountant/process.h"

/* The most seccomp filters that any thread is under, and the number that the accountant is under,
 * which are those with which the process began. */
uint64_t threads_most_filters(const struct traced_process *process);
uint64_t own_filters(void);

/* Queues WIRE_SCAN_SIGNAL for the thread whose `turn` it is. */
bool threads_ask_for_scan(const struct traced_process *process, unsigned turn);

#endif
