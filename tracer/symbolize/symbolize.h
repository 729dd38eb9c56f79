#ifndef BFM_SYMBOLIZE_SYMBOLIZE_H
#define BFM_SYMBOLIZE_SYMBOLIZE_H

#include "tracer/symbolize/sources.h"

/* Adds to one trace the names that can be found now, and tells the user what came of it. The file
 * is replaced in one step, or left as it is. */
bool symbolize_trace(const char *path, struct sources *sources);

#endif
