/* The accountant's line to the `bfm run` that started the program, if one did. */
#ifndef BFM_ACCOUNTANT_RUNNER_H
#define BFM_ACCOUNTANT_RUNNER_H

#include "tracer/accountant/subject.h"
#include "tracer/common/messages.h"

struct accountant;

struct runner {
    int socket; /* -1: there is none, or no longer */
};

struct runner runner_connect(void);

/* True, once, when the runner's program has ended: it then waits for a report. If that program is
 * our subject, this is where we learn its status. */
bool runner_receive(struct runner *runner, struct subject *subject);

void runner_report(struct accountant *accountant, enum report_kind kind, uint32_t flags);

#endif
