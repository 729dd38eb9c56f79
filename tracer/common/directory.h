/* The directory that traces go to. */
#ifndef BFM_COMMON_DIRECTORY_H
#define BFM_COMMON_DIRECTORY_H

#include <limits.h>
#include <stdbool.h>

/* Creates `path` and its parents as needed, checks that files can be made in it, and gives its
 * absolute name. Sets errno on failure. */
bool prepare_directory(const char *path, char absolute[PATH_MAX]);

#endif
