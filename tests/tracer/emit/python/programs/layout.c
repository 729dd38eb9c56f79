/* Built against one CPython's internal headers, it compares the tracer's layout with theirs, and
 * prints each field that differs. */
#define Py_BUILD_CORE
#include <Python.h>
#include <frameobject.h>
#include <stddef.h>
#if PY_MINOR_VERSION >= 14
#include <internal/pycore_interpframe.h>
#endif
#if PY_MINOR_VERSION >= 11
#include <internal/pycore_dict.h>
#include <internal/pycore_frame.h>
#endif

#include "tracer/emit/python/layout.c"

#define EXPECT(field, value)                                                                       \
    if (layout->field != (value))                                                                  \
    printf("." #field " = %d,\n", (int)(value))

static void compare_frames(const struct python_layout *layout)
{
#if PY_MINOR_VERSION <= 10
    EXPECT(frame_bytes, sizeof(PyFrameObject));
    EXPECT(frame_previous, offsetof(PyFrameObject, f_back));
    EXPECT(frame_code, offsetof(PyFrameObject, f_code));
    EXPECT(frame_position, offsetof(PyFrameObject, f_lasti));
#else
    EXPECT(frame_bytes,
           offsetof(PyFrameObject, _f_frame_data) + offsetof(_PyInterpreterFrame, localsplus));
    EXPECT(frame_previous, offsetof(_PyInterpreterFrame, previous));
#endif
#if PY_MINOR_VERSION >= 13
    EXPECT(frame_code, offsetof(_PyInterpreterFrame, f_executable));
    EXPECT(frame_position, offsetof(_PyInterpreterFrame, instr_ptr));
#elif PY_MINOR_VERSION >= 11
    EXPECT(frame_code, offsetof(_PyInterpreterFrame, f_code));
    EXPECT(frame_position, offsetof(_PyInterpreterFrame, prev_instr));
#endif
#if PY_MINOR_VERSION >= 12
    EXPECT(frame_owner, offsetof(_PyInterpreterFrame, owner));
    _Static_assert(FRAME_OWNED_BY_FRAME_OBJECT + 1 == FIRST_ENTRY_OWNER, "");
#endif
}

static void compare_threads(const struct python_layout *layout)
{
#if PY_MINOR_VERSION <= 10
    EXPECT(thread_frame, offsetof(PyThreadState, frame));
#elif PY_MINOR_VERSION >= 13
    EXPECT(thread_frame, offsetof(PyThreadState, current_frame));
#else
    EXPECT(thread_cframe, offsetof(PyThreadState, cframe));
    EXPECT(cframe_frame, offsetof(_PyCFrame, current_frame));
    EXPECT(cframe_previous, offsetof(_PyCFrame, previous));
#endif
#if PY_MINOR_VERSION == 10
    EXPECT(thread_cframe, offsetof(PyThreadState, cframe));
    EXPECT(cframe_previous, offsetof(CFrame, previous));
#endif
}

static void compare_code(const struct python_layout *layout)
{
    EXPECT(code_file, offsetof(PyCodeObject, co_filename));
#if PY_MINOR_VERSION <= 10
    EXPECT(code_bytes, sizeof(PyCodeObject));
    EXPECT(code_name, offsetof(PyCodeObject, co_name));
#else
    EXPECT(code_bytes, offsetof(PyCodeObject, co_code_adaptive));
    EXPECT(code_name, offsetof(PyCodeObject, co_qualname));
    EXPECT(code_first_traceable, offsetof(PyCodeObject, _co_firsttraceable));
#endif
}

static void compare_objects(const struct python_layout *layout)
{
    _Static_assert(offsetof(PyObject, ob_type) == OBJECT_TYPE, "");
    _Static_assert(offsetof(PyVarObject, ob_size) == OBJECT_LENGTH, "");
    _Static_assert(offsetof(PyASCIIObject, length) == OBJECT_LENGTH, "");
    _Static_assert(offsetof(PyASCIIObject, state) == STRING_STATE, "");
    _Static_assert(offsetof(PyTypeObject, tp_basicsize) == TYPE_BYTES, "");
    _Static_assert(offsetof(PyTypeObject, tp_dealloc) == TYPE_DEALLOC, "");
    EXPECT(ascii_bytes, sizeof(PyASCIIObject));
    EXPECT(compact_bytes, sizeof(PyCompactUnicodeObject));
    PyASCIIObject string = {.state = {.kind = 4, .compact = 1, .ascii = 1}};
    if (*(unsigned char *)&string.state !=
        (4 << STRING_WIDTH_SHIFT | STRING_COMPACT | STRING_ASCII))
        puts("the state of a string");
}

#if PY_MINOR_VERSION >= 11
_Static_assert(offsetof(PyDictObject, ma_used) + sizeof(Py_ssize_t) == DICT_WATCHERS, "");
_Static_assert(offsetof(PyDictObject, ma_keys) == DICT_KEYS, "");
_Static_assert(offsetof(PyDictObject, ma_values) == DICT_VALUES, "");
_Static_assert(offsetof(PyDictKeysObject, dk_refcnt) == KEYS_REFERENCES, "");
_Static_assert(offsetof(PyDictKeysObject, dk_log2_size) == KEYS_LOG_SIZE, "");
#endif

int main(void)
{
    const struct python_layout *layout = python_layout_of(PY_MINOR_VERSION);
    compare_threads(layout);
    compare_frames(layout);
    compare_code(layout);
    compare_objects(layout);
}
