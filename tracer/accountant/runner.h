/* The accountant's line to the `bfm run` that started the program, if one did. */
#ifndef BFM_ACCOUNTANT_RUNNER_H
#define BFM_ACCOUNTANT_RUNNER_H

#include "tracer/accountant/recording.h"
#include "tracer/common/messages.h"

struct runner {
    int socket; /* -1: there is none, or no longer */
    int stop_signal;
    uint64_t stop_ns;
};

struct runner runner_connect(void);

/* True, once, when the runner's program has ended: it then waits for a report. If that program is
 * ours, this is where we learn its status. */
bool runner_receive(struct runner *runner, struct traced_process *process);

/* The signal with which the runner was told to stop its program, unless that was long ago. */
int runner_stop_signal(const struct runner *runner);

void runner_report(struct runner *runner, struct recording *recording, enum report_kind kind,
                   uint32_t flags);

#endif
