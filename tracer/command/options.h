/* The flags of `bfm run`. Each only sets its variable, which is how the tracer learns of it. */
#ifndef BFM_COMMAND_OPTIONS_H
#define BFM_COMMAND_OPTIONS_H

#include "tracer/common/settings.h"

/* Exports the flags, reads all settings however they were given, and returns the command. */
char **apply_options(int argc, char **argv, struct settings *settings);

#endif
