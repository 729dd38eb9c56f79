/* Removes the files that a runtime has written only because of `bfm run --jit`. */
#ifndef BFM_ACCOUNTANT_JIT_FILES_H
#define BFM_ACCOUNTANT_JIT_FILES_H

#include "tracer/common/image.h"

/* After the process has ended. */
void remove_jit_files(const struct image *image);

#endif
