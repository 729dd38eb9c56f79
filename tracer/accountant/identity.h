/* Describes the image for its trace, from /proc and from the environment that it passed on. */
#ifndef BFM_ACCOUNTANT_IDENTITY_H
#define BFM_ACCOUNTANT_IDENTITY_H

#include "tracer/accountant/subject.h"
#include "tracer/common/messages.h"
#include "tracer/ledger/ledger.h"

#define MIN_TRACE_BYTES (64 << 10)

struct identity {
    struct image image; /* its strings point to the fields below */
    char program[PROGRAM_NAME_BYTES];
    char executable[PATH_MAX];
    char directory[PATH_MAX];
    char host[HOST_NAME_MAX + 1];
    char command_line[16384];
};

/* Also creates the output directory. On failure, `failure` has the cause and the remedy. */
bool identity_read(struct identity *identity, const struct subject *subject,
                   const struct wire_control *control, char failure[FAILURE_BYTES]);

#endif
