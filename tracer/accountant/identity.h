/* Describes the image for its trace, from /proc and from the environment that it passed on. */
#ifndef BFM_ACCOUNTANT_IDENTITY_H
#define BFM_ACCOUNTANT_IDENTITY_H

#include "tracer/accountant/process.h"
#include "tracer/common/image.h"
#include "tracer/common/messages.h"

struct image_identity {
    struct image image; /* its strings point to the fields below */
    char program[PROGRAM_NAME_BYTES];
    char executable[PATH_MAX];
    char directory[PATH_MAX];
    char host[HOST_NAME_MAX + 1];
    char command_line[16384];
};

/* Also creates the output directory. On failure, `failure` has the cause and the remedy. */
bool identity_read(struct image_identity *identity, const struct traced_process *process,
                   const struct wire_control *control, char failure[FAILURE_BYTES]);

#endif
