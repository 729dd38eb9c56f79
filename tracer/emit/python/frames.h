/* The calling thread's Python frames. Only that thread changes them, so they can be read at any
 * allocation, with the GIL or without. */
#ifndef BFM_PYTHON_FRAMES_H
#define BFM_PYTHON_FRAMES_H

#include "tracer/emit/python/code.h"

/* Of a deeper recursion, only the innermost frames are taken. */
#define PYTHON_MAX_DEPTH 1024

struct python_frames {
    unsigned depth;
    unsigned kept; /* so many of the outermost have the locations that they had the last time */
    bool is_cut;
    uint32_t code_deaths;
    uintptr_t thread;
    struct python_frame {
        uint64_t position;
        uint32_t location;                 /* or LOCATION_HIDDEN */
    } list[PYTHON_MAX_DEPTH];              /* outermost first */
    uintptr_t addresses[PYTHON_MAX_DEPTH]; /* innermost first */
    struct code_texts texts;
};

/* Set `depth` to 0 before this, and nothing is kept. */
void frames_capture(struct python_frames *frames, struct sender *sender);

/* For each frame, outermost first, an address in the C frame of the evaluation loop that runs it.
 * Not for 3.9, which keeps no such address. */
void frames_find_on_stack(const struct python_frames *frames, uintptr_t *places);

#endif
