/* The rest of BFM, found relative to this executable so that the tree can be moved. */
#ifndef BFM_COMMAND_HOME_H
#define BFM_COMMAND_HOME_H

#include <limits.h>

#define TRACER_NAME "libbfm-trace.so"

/* Becomes the program `name` of lib/bfm, with `argv[1]` onwards as its arguments. */
__attribute__((noreturn)) void exec_helper(const char *name, char **argv);

/* A path of the tracer that the loader accepts in LD_PRELOAD. */
void find_tracer(char path[PATH_MAX]);

#endif
