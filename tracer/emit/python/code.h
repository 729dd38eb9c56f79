/* From a Python frame to its location: the function, file and line at which it stands. */
#ifndef BFM_PYTHON_CODE_H
#define BFM_PYTHON_CODE_H

#include "tracer/emit/events/named.h"
#include "tracer/emit/python/interpreter.h"

/* Too large for what may be a small stack. */
struct code_texts {
    char function[512], file[1024];
};

/* How many code objects have been freed. Another can then take the same address, so a position
 * names the same line only while this is unchanged. */
extern _Atomic uint32_t code_deaths;

/* False if there is no memory. */
bool code_prepare(void);

/* Tells one instruction of one living code object from all others. */
static inline uint64_t code_position(uintptr_t frame, const struct python_layout *layout,
                                     bool has_pointer)
{
    if (has_pointer)
        return word_at(frame, layout->frame_position);
    return word_at(frame, layout->frame_code) ^
           (uint64_t)int_at(frame, layout->frame_position) * UINT64_C(0xff51afd7ed558ccd);
}

/* LOCATION_HIDDEN for a frame that a traceback would leave out too. */
uint32_t code_location(struct sender *sender, uintptr_t frame, uint64_t position,
                       struct code_texts *texts);

#endif
