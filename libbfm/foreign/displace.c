/* An allocator in a shared library has more ways in than malloc: C++'s operators, and names of its
 * own. Blocks would pass through them from one heap to the other. So where this heap has taken such
 * an allocator's place, all that is bound to those names, or will be, is led to a stand-in.
 *
 * The names are not simply exported. That would override a library's own operator new, and mislead
 * programs that look for mallocx to learn which allocator they have. */
#include "libbfm/foreign/stand_ins.h"
#include "libbfm/system/objects.h"

static const struct stand_in *const tables[] = {operator_stand_ins, jemalloc_stand_ins,
                                                mimalloc_stand_ins, tcmalloc_stand_ins};

static struct object allocator;

static const struct stand_in *stand_in_for(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct stand_in *entry = tables[i]; entry->name; entry++)
            if (!strcmp(entry->name, name))
                return entry;
    return NULL;
}

/* The first name in a table is one that its allocator is sure to have. */
static bool has_other_ways_in(const struct object *object)
{
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        if (object_function(object, tables[i]->name))
            return true;
    return false;
}

/* Also ends the search at a malloc that comes before this heap's. */
static bool is_displaced(const struct object *object, void *context)
{
    bool *heap_is_first = context;
    if (!object_function(object, "malloc"))
        return false;
    if (*heap_is_first)
        return has_other_ways_in(object);
    *heap_is_first = object_function(object, "malloc") == (void *)heap_malloc;
    return !*heap_is_first;
}

/* Among its own functions the allocator goes on calling the originals, even if it binds them
 * lazily. Its C++ names are shared with the runtime and the program, and so are no exception. */
static void rebind(const struct object *object, const char *name, void **place)
{
    const struct stand_in *entry = object_contains(&allocator, *place) ? stand_in_for(name) : NULL;
    void *original = entry ? object_function(&allocator, name) : NULL;
    if (!original || !object_unprotect(object, place))
        return;
    bool is_inner = object->base == allocator.base && strncmp(name, "_Z", 2) != 0;
    *place = is_inner ? original : entry->function;
    object_protect(object, place);
}

static bool rebind_all(const struct object *object, __attribute__((unused)) void *context)
{
    object_visit_bindings(object, rebind);
    return false;
}

static void keep_original(const struct stand_in *entry)
{
    if (entry->original)
        *entry->original = object_function(&allocator, entry->name);
}

static void redefine(const struct stand_in *entry)
{
    object_redefine(&allocator, entry->name, entry->function);
}

static void for_each_stand_in(void (*action)(const struct stand_in *))
{
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct stand_in *entry = tables[i]; entry->name; entry++)
            action(entry);
}

/* No second thread can exist yet, as starting one allocates. */
void displace_other_allocator(void)
{
    static _Atomic bool done;
    bool heap_is_first = false;
    if (PEEK(done) || atomic_exchange(&done, true) ||
        !objects_find(is_displaced, &heap_is_first, &allocator) || !heap_is_first)
        return;
    displaced.usable_size = object_function(&allocator, "malloc_usable_size");
    displaced.release = displaced.usable_size ? object_function(&allocator, "free") : NULL;
    for_each_stand_in(keep_original);
    objects_find(rebind_all, NULL, &(struct object){0});
    if (object_unprotect(&allocator, allocator.symbols)) {
        for_each_stand_in(redefine);
        object_protect(&allocator, allocator.symbols);
    }
}

__attribute__((constructor(101))) static void displace_at_start(void)
{
    displace_other_allocator();
}
