#include "tracer/emit/python/layout.h"

#include <stddef.h>

#define OLDEST_MINOR 9

/* clang-format off */
static const struct python_layout layouts[] = {
    /* 3.9 */
    {.thread_frame = 24,
     .frame_previous = 24, .frame_code = 32, .frame_position = 104, .frame_bytes = 368,
     .code_name = 112, .code_file = 104, .code_bytes = 176,
     .ascii_bytes = 48, .compact_bytes = 72},
    /* 3.10 */
    {.thread_frame = 24, .thread_cframe = 48, .cframe_previous = 8,
     .frame_previous = 24, .frame_code = 32, .frame_position = 96, .frame_bytes = 360,
     .code_name = 112, .code_file = 104, .code_bytes = 176,
     .ascii_bytes = 48, .compact_bytes = 72},
    /* 3.11 */
    {.thread_cframe = 56, .cframe_frame = 8, .cframe_previous = 16,
     .frame_previous = 48, .frame_code = 32, .frame_position = 56, .frame_bytes = 120,
     .code_name = 128, .code_file = 112, .code_first_traceable = 168, .code_bytes = 184,
     .ascii_bytes = 48, .compact_bytes = 72},
    /* 3.12 */
    {.thread_cframe = 56, .cframe_frame = 0, .cframe_previous = 8,
     .frame_previous = 8, .frame_position = 56, .frame_owner = 70, .frame_bytes = 120,
     .code_name = 128, .code_file = 112, .code_first_traceable = 176, .code_bytes = 192,
     .ascii_bytes = 40, .compact_bytes = 56},
    /* 3.13 */
    {.thread_frame = 72,
     .frame_previous = 8, .frame_position = 56, .frame_owner = 70, .frame_bytes = 136,
     .code_name = 128, .code_file = 112, .code_first_traceable = 184, .code_bytes = 200,
     .ascii_bytes = 40, .compact_bytes = 56},
    /* 3.14 */
    {.thread_frame = 72,
     .frame_previous = 8, .frame_position = 56, .frame_owner = 74, .frame_bytes = 152,
     .code_name = 128, .code_file = 112, .code_first_traceable = 192, .code_bytes = 208,
     .ascii_bytes = 40, .compact_bytes = 56},
    /* 3.15 */
    {.thread_frame = 72,
     .frame_previous = 8, .frame_position = 56, .frame_owner = 74, .frame_bytes = 152,
     .code_name = 128, .code_file = 112, .code_first_traceable = 192, .code_bytes = 208,
     .ascii_bytes = 40, .compact_bytes = 56},
};
/* clang-format on */

const struct python_layout *python_layout_of(unsigned minor)
{
    if (sizeof(void *) != 8 || minor - OLDEST_MINOR >= sizeof layouts / sizeof *layouts)
        return NULL;
    return &layouts[minor - OLDEST_MINOR];
}
