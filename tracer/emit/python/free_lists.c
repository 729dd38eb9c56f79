/* A destructor puts an object on its free list only if it is of the very type, and not of a
 * subtype. So ours first gives the dead object a copy of its type. The copy has Python's own
 * destructor, which that checks before it guards against deep recursion. */
#include "tracer/emit/python/free_lists.h"

#include <string.h>

#include "tracer/emit/base/system.h"
#include "tracer/emit/python/interpreter.h"

#define MOST_TYPE_BYTES 512

typedef void destructor(uintptr_t object);

struct bypass {
    uintptr_t type;
    destructor *destroy;
    uintptr_t copy[MOST_TYPE_BYTES / sizeof(uintptr_t)];
};

static struct bypass dicts, lists, tuples;

static inline destructor **destructor_of(uintptr_t type)
{
    return (destructor **)(type + TYPE_DEALLOC);
}

static inline void destroy(const struct bypass *bypass, destructor *ours, uintptr_t object)
{
    uintptr_t *type = (uintptr_t *)(object + OBJECT_TYPE);
    if (likely(*type == bypass->type))
        *type = (uintptr_t)bypass->copy;
    else if (*destructor_of(*type) == ours) /* inherited by an extension's type */
        *destructor_of(*type) = bypass->destroy;
    bypass->destroy(object);
}

/* A dict's smallest table of keys has a free list too. From 3.11, the size that decides it is not
 * otherwise read from a dead table. */
static inline void mark_keys_as_large(uintptr_t dict)
{
    uintptr_t keys = word_at(dict, DICT_KEYS);
    if (keys && !word_at(dict, DICT_VALUES) && word_at(keys, KEYS_REFERENCES) == 1 &&
        byte_at(keys, KEYS_LOG_SIZE) == SMALLEST_KEYS_LOG_SIZE)
        ++*(unsigned char *)(keys + KEYS_LOG_SIZE);
}

static void on_dict_death(uintptr_t dict)
{
    /* A watcher is shown the dict, and may keep it alive. */
    if (interpreter.minor >= 12 && byte_at(dict, DICT_WATCHERS)) {
        dicts.destroy(dict);
        return;
    }
    if (interpreter.minor >= 11)
        mark_keys_as_large(dict);
    destroy(&dicts, on_dict_death, dict);
}

static void on_list_death(uintptr_t list)
{
    destroy(&lists, on_list_death, list);
}

static void on_tuple_death(uintptr_t tuple)
{
    /* The empty tuple lives on, whatever its count. */
    if (word_at(tuple, OBJECT_LENGTH) == 0)
        tuples.destroy(tuple);
    else
        destroy(&tuples, on_tuple_death, tuple);
}

static void install(struct bypass *bypass, const char *name, destructor *ours)
{
    struct address_range type = interpreter_type(name);
    size_t bytes = type.end - type.start;
    if (bytes <= TYPE_DEALLOC || bytes > sizeof bypass->copy)
        return;
    memcpy(bypass->copy, (const void *)type.start, bytes);
    bypass->type = type.start;
    bypass->destroy = *destructor_of(type.start);
    __atomic_store_n(destructor_of(type.start), ours, __ATOMIC_RELEASE);
}

void free_lists_bypass(void)
{
    install(&dicts, "PyDict_Type", on_dict_death);
    install(&lists, "PyList_Type", on_list_death);
    install(&tuples, "PyTuple_Type", on_tuple_death);
}
