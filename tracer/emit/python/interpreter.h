/* Recognises CPython in a loaded module. A process has at most one that counts: the first. */
#ifndef BFM_PYTHON_INTERPRETER_H
#define BFM_PYTHON_INTERPRETER_H

#include "tracer/emit/python/exports.h"
#include "tracer/emit/python/layout.h"

/* None of its functions allocates, takes a lock or needs the GIL. */
struct interpreter {
    struct python_layout layout;
    unsigned minor;
    struct exports exports;
    struct address_range evaluation_loop;
    bool is_part_of_host; /* linked into an executable that is more than Python */
    bool can_be_unloaded;

    uintptr_t (*this_thread_state)(void);
    int (*is_finalizing)(void);
    int (*line_at)(uintptr_t code, int offset);
    int (*place_at)(uintptr_t code, int offset, int *line, int *column, int *last_line,
                    int *last_column);
};

extern struct interpreter interpreter;

/* The text of its version, if the module is some Python. Otherwise NULL. */
const char *interpreter_version(const struct exports *exports);

/* Fills `interpreter` in. False if this version or this kind of build is not known. */
bool interpreter_adopt(const struct exports *exports);

/* The type object that is in use, such as "PyDict_Type". Empty if there is none. */
struct address_range interpreter_type(const char *name);

/* NULL if the interpreter does not export it. */
static inline void *interpreter_function(const char *name)
{
    return (void *)exports_find(&interpreter.exports, name).start;
}

#endif
