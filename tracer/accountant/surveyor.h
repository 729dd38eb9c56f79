/* Takes surveys of the traced process from outside, by /proc/PID/maps and /proc/PID/pagemap.
 * Both need only the right to read the process, which Yama does not restrict. */
#ifndef BFM_ACCOUNTANT_SURVEYOR_H
#define BFM_ACCOUNTANT_SURVEYOR_H

#include <stdbool.h>

#include "tracer/common/survey.h"
#include "tracer/common/wire.h"

/* The kernel checks the right when a file is opened, and binds the file to the image. So these go
 * on working if the process changes its user, and never describe its next image. */
struct surveyor {
    bool is_open;
    int pagemap;
    int maps;      /* smaps, unless `can_scan` */
    bool can_scan; /* the kernel has PAGEMAP_SCAN, which came with Linux 6.7 */
};

/* Gives NULL, or a phrase that says why there can be no surveys. */
const char *surveyor_open(struct surveyor *surveyor, int proc_directory, bool may_scan);
void surveyor_close(struct surveyor *surveyor);

/* Fills an empty survey. False if the image has ended, or memory has run out. */
bool surveyor_take(const struct surveyor *surveyor, const struct wire_control *control,
                   struct survey *survey);

#endif
