#include "tracer/emit/python/allocator.h"

#include <sys/types.h>

#include "tracer/emit/python/interpreter.h"

/* PyMemAllocatorDomain and PyMemAllocatorEx. */
enum domain {
    DOMAIN_RAW,
    DOMAIN_MEMORY,
    DOMAIN_OBJECTS
};

struct allocator {
    void *context;
    void *(*allocate)(void *context, size_t size);
    void *(*allocate_zeroed)(void *context, size_t count, size_t size);
    void *(*resize)(void *context, void *block, size_t size);
    void (*release)(void *context, void *block);
};

static struct {
    void (*get)(enum domain, struct allocator *);
    void (*set)(enum domain, const struct allocator *);
    void *(*raw_malloc)(size_t size);
    void *(*raw_calloc)(size_t count, size_t size);
    struct allocator raw, pymalloc;
} python;

static bool find_functions(void)
{
    python.get = interpreter_function("PyMem_GetAllocator");
    python.set = interpreter_function("PyMem_SetAllocator");
    python.raw_malloc = interpreter_function("PyMem_RawMalloc");
    python.raw_calloc = interpreter_function("PyMem_RawCalloc");
    return python.get && python.set && python.raw_malloc && python.raw_calloc;
}

static bool is_builtin(const struct allocator *allocator)
{
    struct exports home;
    return !allocator->context && exports_open(&home, (uintptr_t)allocator->allocate) &&
           home.bias == interpreter.exports.bias;
}

/* Of Python's own allocators only pymalloc serves the two upper domains alike and not the raw one.
 * Hooks have a context. Asking for the name would crash a 3.12 that has not started. */
static bool uses_plain_pymalloc(void)
{
    struct allocator memory;
    if (!find_functions())
        return false;
    python.get(DOMAIN_RAW, &python.raw);
    python.get(DOMAIN_MEMORY, &memory);
    python.get(DOMAIN_OBJECTS, &python.pymalloc);
    return is_builtin(&python.raw) && is_builtin(&memory) && is_builtin(&python.pymalloc) &&
           memory.allocate == python.pymalloc.allocate && memory.allocate != python.raw.allocate;
}

static void install(const struct allocator *allocator)
{
    python.set(DOMAIN_MEMORY, allocator);
    python.set(DOMAIN_OBJECTS, allocator);
}

static void *allocate(void *context, size_t size)
{
    (void)context;
    return python.raw_malloc(size);
}

static void *allocate_zeroed(void *context, size_t count, size_t size)
{
    (void)context;
    return python.raw_calloc(count, size);
}

static void *resize(void *context, void *block, size_t size)
{
    return block ? python.pymalloc.resize(context, block, size) : python.raw_malloc(size);
}

/* pymalloc hands a block that is not its own on to the raw allocator. So any mixture of its
 * functions and ours is right, and another thread may see this change half done. */
void allocator_divert(void)
{
    if (!uses_plain_pymalloc())
        return;
    install(&(struct allocator){python.pymalloc.context, allocate, allocate_zeroed, resize,
                                python.pymalloc.release});
}

/* The constructor of another library may have started Python. Up to 3.11 it can even have
 * allocated without that; later versions need an interpreter for it. */
static bool pymalloc_is_unused(void)
{
    void *(*main_interpreter)(void) = interpreter_function("PyInterpreterState_Main");
    ssize_t (*count_blocks)(void) = interpreter_function("_Py_GetAllocatedBlocks");
    return main_interpreter && !main_interpreter() && !interpreter.is_finalizing() &&
           (interpreter.minor >= 12 || (count_blocks && count_blocks() == 0));
}

/* Just what PYTHONMALLOC=malloc does. */
void allocator_replace(void)
{
    if (!pymalloc_is_unused())
        allocator_divert();
    else if (uses_plain_pymalloc())
        install(&python.raw);
}
