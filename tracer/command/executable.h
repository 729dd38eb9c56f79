/* What can be told about a program from its file. */
#ifndef BFM_COMMAND_EXECUTABLE_H
#define BFM_COMMAND_EXECUTABLE_H

#include <limits.h>
#include <stdbool.h>

/* Looks `name` up as a shell does. Sets errno on failure. */
bool find_executable(const char *name, char path[PATH_MAX]);

/* Why the program will not use our heap, with the remedy; or NULL. Follows a "#!" line. */
const char *why_preload_is_ignored(const char *path);

#endif
