#ifndef BFM_ACCOUNT_SYMBOLIZE_H
#define BFM_ACCOUNT_SYMBOLIZE_H

#include "tracer/account/symbolize/sources.h"

/* Adds to one trace the names that can be found now, and tells the user what came of it. The file
 * is replaced in one step, or left as it is. */
bool symbolize_trace(const char *path, struct sources *sources);

#endif
