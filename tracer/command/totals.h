/* Sums up the accountants' reports, in constant memory, for the lines that end a run. */
#ifndef BFM_COMMAND_TOTALS_H
#define BFM_COMMAND_TOTALS_H

#include <stdbool.h>

#include "tracer/common/messages.h"

struct run_totals {
    int pid;             /* of the program that we started */
    const char *command; /* its name, */
    const char *output;  /* and the directory, as the user gave them */
    bool explained;      /* the user knows already that it ignores the preload */

    unsigned traces;
    unsigned living;     /* images that go on, and are still traced */
    unsigned incomplete; /* images whose accountant gave up or died */
    uint64_t bad_frees;
    uint64_t lost_bytes;
    struct report largest;    /* the trace with the highest peak */
    struct report last_image; /* of our program; its pid is 0 until there is one */
    struct report oom_killed; /* the last to be; likewise */
    char failure[FAILURE_BYTES];

    const char *ignoring_reason; /* of a descendant that ignores the preload */
    char ignoring_program[PROGRAM_NAME_BYTES];
};

void totals_add(struct run_totals *totals, const struct report *report);
void totals_print(const struct run_totals *totals, int wait_status);

#endif
