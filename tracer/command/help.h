/* The help texts. Manual pages and completion are generated from them, so their layout is fixed. */
#ifndef BFM_COMMAND_HELP_H
#define BFM_COMMAND_HELP_H

#include <stdbool.h>

extern const char main_help[];
extern const char run_help[];
extern const char mark_help[];
extern const char pause_help[];
extern const char resume_help[];
extern const char scan_help[];

bool is_help_flag(const char *argument);

#endif
