/* The traced process as seen from outside: whether it lives, and how its image ended.
 * The accountant is not its parent, so that has to be pieced together. */
#ifndef BFM_ACCOUNTANT_SUBJECT_H
#define BFM_ACCOUNTANT_SUBJECT_H

#include "tracer/common/procfs.h"
#include "tracer/ledger/ledger.h"

struct subject {
    int pid;
    int directory; /* /proc/PID, or -1 */
    int pidfd;     /* or -1 */
    struct process_stat at_start;
    bool has_status;
    int wait_status;
    bool has_successor; /* a later image of the process has its own accountant */
    uint64_t rss_peak_bytes;
};

void subject_open(struct subject *subject, int pid);
void subject_close(struct subject *subject);

/* Whether it came into being around `fork_ns`. If not, a child in a new pid namespace has given us
 * a number that means another process here. */
bool subject_was_forked_at(const struct subject *subject, uint64_t fork_ns);

bool subject_is_dead(const struct subject *subject);

/* Sleeps until the process dies, for at most a millisecond. False at once if it cannot tell. */
bool subject_await_death(const struct subject *subject);

/* Queues WIRE_SCAN_SIGNAL. */
bool subject_ask_for_scan(const struct subject *subject);

/* Once the image has ended. */
struct ending subject_ending(struct subject *subject, const struct wire_control *control);

#endif
