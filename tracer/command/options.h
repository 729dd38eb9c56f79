/* The flags of `bfm run`. Each only sets its variable, which is how the tracer learns of it. */
#ifndef BFM_COMMAND_OPTIONS_H
#define BFM_COMMAND_OPTIONS_H

#include <stdbool.h>

/* Exports the flags, checks all settings however they were given, and returns the command. */
char **apply_options(int argc, char **argv);

bool is_switched_on(const char *variable);

#endif
