/* When the program forks, so does its accountant: the copy knows the blocks that the child has. */
#ifndef BFM_ACCOUNTANT_FORK_H
#define BFM_ACCOUNTANT_FORK_H

#include "tracer/accountant/accountant.h"

/* Gives the child of a WIRE_FORK an accountant. Returns twice: true in the new process, in which
 * `accountant` now follows the child. */
bool accountant_fork(struct accountant *accountant, int segment_id);

#endif
