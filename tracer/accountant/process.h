/* The traced process as seen from outside: whether it lives, and how its image ended.
 * The accountant is not its parent, so that has to be pieced together. */
#ifndef BFM_ACCOUNTANT_PROCESS_H
#define BFM_ACCOUNTANT_PROCESS_H

#include <signal.h>

#include "tracer/common/image.h"
#include "tracer/common/procfs.h"

struct traced_process {
    int pid;
    int directory; /* /proc/PID, or -1 */
    int pidfd;     /* or -1 */
    struct process_stat at_start;
    bool has_status;
    int wait_status;
    bool has_successor; /* a later image of the process has its own accountant */
    uint64_t rss_peak_bytes;
};

void process_open(struct traced_process *process, int pid);
void process_close(struct traced_process *process);

/* Whether it came into being around `fork_ns`. If not, a child in a new pid namespace has given us
 * a number that means another process here. */
bool process_was_forked_at(const struct traced_process *process, uint64_t fork_ns);

bool process_is_dead(const struct traced_process *process);

/* Sleeps until the process dies, for at most a millisecond. False at once if it cannot tell. */
bool process_await_death(const struct traced_process *process);

/* 0: whichever thread the kernel chooses. */
bool process_signal_thread(const struct traced_process *process, int thread, siginfo_t *info);

/* Once the image has ended. */
struct ending process_ending(struct traced_process *process, const struct wire_control *control);

#endif
