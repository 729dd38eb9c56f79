/* Where CPython keeps what the tracer reads, on a 64-bit processor and with a GIL. A minor version
 * never changes this after its first release candidate. A test compares each row with the headers
 * of that version.
 *
 *   thread state ─► frame ─► previous ─► ...      the innermost first
 *        │            └─► code ─► name, file
 *        └─► cframe ─► previous ─► ...            3.10 to 3.12: on the C stack, one for each
 *                                                 call of the evaluation loop */
#ifndef BFM_PYTHON_LAYOUT_H
#define BFM_PYTHON_LAYOUT_H

#include <stdint.h>

/* The same in every version. */
#define OBJECT_TYPE        8
#define OBJECT_LENGTH      16
#define TYPE_BYTES         32
#define TYPE_DEALLOC       48
#define STRING_STATE       32
#define STRING_WIDTH_SHIFT 2
#define STRING_COMPACT     0x20
#define STRING_ASCII       0x40
#define CODE_POINTER_TAGS  ((uintptr_t)3)

/* From 3.11; the watchers from 3.12. */
#define DICT_WATCHERS          24
#define DICT_KEYS              32
#define DICT_VALUES            40
#define KEYS_REFERENCES        0
#define KEYS_LOG_SIZE          8
#define SMALLEST_KEYS_LOG_SIZE 3

/* From 3.12, a frame with this owner or a higher one runs no code. It is an entry frame: it lies on
 * the C stack, and marks a call of the evaluation loop. */
#define FIRST_ENTRY_OWNER 3

/* Offsets and sizes in bytes. 0 means that the version has no such field, except that `frame_code`
 * and `cframe_frame` can come first. */
struct python_layout {
    uint16_t thread_frame, thread_cframe;
    uint16_t cframe_frame, cframe_previous;
    uint16_t frame_previous, frame_code, frame_owner;
    uint16_t frame_position; /* an index up to 3.10, and then a pointer into the code object */
    uint16_t code_name, code_file, code_first_traceable;
    uint16_t ascii_bytes, compact_bytes; /* the two headers of a string */
    /* As the two types state them. They tell a build that is laid out differently. From 3.11 the
     * instructions begin at `code_bytes`. */
    uint16_t code_bytes, frame_bytes;
};

/* Of CPython 3.MINOR; NULL if it is not known. */
const struct python_layout *python_layout_of(unsigned minor);

static inline uintptr_t word_at(uintptr_t object, unsigned offset)
{
    return *(const volatile uintptr_t *)(object + offset);
}

static inline int int_at(uintptr_t object, unsigned offset)
{
    return *(const volatile int *)(object + offset);
}

static inline unsigned char byte_at(uintptr_t object, unsigned offset)
{
    return *(const volatile unsigned char *)(object + offset);
}

#endif
