#include "tracer/emit/python/interpreter.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>

struct interpreter interpreter;

const char *interpreter_version(const struct exports *exports)
{
    const char *(*get_version)(void) = (void *)exports_find(exports, "Py_GetVersion").start;
    return get_version ? get_version() : NULL;
}

/* Of "3.12.1 (main, ...". 0 for an alpha or a beta, whose layout can still change. */
static unsigned minor_of(const char *version)
{
    char stage = version[strspn(version, "0123456789.")];
    if (strncmp(version, "3.", 2) != 0 || stage == 'a' || stage == 'b')
        return 0;
    unsigned minor = 0;
    for (const char *digit = version + 2; *digit >= '0' && *digit <= '9'; digit++)
        minor = 10 * minor + (unsigned)(*digit - '0');
    return minor;
}

static bool type_has_size(const char *name, unsigned bytes)
{
    uintptr_t type = exports_find(&interpreter.exports, name).start;
    return type && word_at(type, TYPE_BYTES) == bytes;
}

static bool find_functions(void)
{
    interpreter.evaluation_loop = exports_find(&interpreter.exports, "_PyEval_EvalFrameDefault");
    interpreter.this_thread_state = interpreter_function("PyGILState_GetThisThreadState");
    interpreter.is_finalizing =
        interpreter_function(interpreter.minor >= 13 ? "Py_IsFinalizing" : "_Py_IsFinalizing");
    /* From 3.12 PyCode_Addr2Line can read tables that another thread is still filling in. */
    if (interpreter.minor >= 11)
        interpreter.place_at = interpreter_function("PyCode_Addr2Location");
    else
        interpreter.line_at = interpreter_function("PyCode_Addr2Line");
    return interpreter.this_thread_state && interpreter.is_finalizing &&
           (interpreter.place_at || interpreter.line_at);
}

/* A host exports all that Python's own executable does, so only the name tells them apart. */
static bool runs_as_python(void)
{
    return strncmp(program_invocation_short_name, "python", strlen("python")) == 0;
}

bool interpreter_adopt(const struct exports *exports)
{
    unsigned minor = minor_of(interpreter_version(exports));
    const struct python_layout *layout = python_layout_of(minor);
    if (!layout)
        return false;
    interpreter =
        (struct interpreter){.layout = *layout,
                             .minor = minor,
                             .exports = *exports,
                             .is_part_of_host = exports->is_executable && !runs_as_python()};
    /* A free-threaded build fails this, as its objects have a longer header. */
    return type_has_size("PyCode_Type", layout->code_bytes) &&
           type_has_size("PyFrame_Type", layout->frame_bytes) && find_functions();
}

/* An executable that uses a library's type has the one copy of it that counts. */
struct address_range interpreter_type(const char *name)
{
    struct exports host;
    bool may_have_copy = !interpreter.can_be_unloaded && exports_open(&host, getauxval(AT_PHDR));
    struct address_range copy =
        may_have_copy ? exports_find(&host, name) : (struct address_range){0};
    return copy.start ? copy : exports_find(&interpreter.exports, name);
}
