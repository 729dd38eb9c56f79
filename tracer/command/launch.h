/* Starts the program as if we were not there, but for the tracer in its environment. */
#ifndef BFM_COMMAND_LAUNCH_H
#define BFM_COMMAND_LAUNCH_H

#include "tracer/command/relay.h"

/* Exits as a shell does when it cannot run `name`: with 127 or 126, after one line. */
__attribute__((noreturn)) void die_of_exec_error(const char *name, int error);

/* Puts the tracer first in LD_PRELOAD, ahead of any other allocator. */
void export_preload(const char *tracer);

/* Keeps what we open off the standard descriptors. Those that were closed are so again at exec. */
void reserve_standard_descriptors(void);

/* Returns once the exec has succeeded. */
pid_t launch(const char *path, char **command, const struct relay *relay);

/* Closes all that we inherited but standard error, so that a reader of the program's output sees
 * its end when the program closes it. */
void release_descriptors(void);

#endif
