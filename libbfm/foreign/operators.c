/* C++'s new and delete. Calling the new-handler, throwing and catching take a C++ runtime, so a
 * request that has failed is made again through the runtime's own operator, which calls malloc. */
#include "libbfm/foreign/stand_ins.h"
#include "libbfm/system/objects.h"

#define NEW      "_Znw" MANGLED_SIZE
#define NEW_MANY "_Zna" MANGLED_SIZE
#define ALIGNED  "St11align_val_t"
#define NOTHROW  "RKSt9nothrow_t"

struct form {
    const char *name;
    void *original;
};

static struct form plain = {NEW, NULL};
static struct form nothrow = {NEW NOTHROW, NULL};
static struct form aligned = {NEW ALIGNED, NULL};
static struct form aligned_nothrow = {NEW ALIGNED NOTHROW, NULL};

static bool is_runtime_with(const struct object *object, void *name)
{
    return object_function(object, "_ZSt15get_new_handlerv") && object_function(object, name) &&
           !object_function(object, "malloc");
}

/* Without a shared runtime, the displaced allocator fails in its own way. */
static NOINLINE void *try_again(const struct form *form, size_t size, size_t alignment)
{
    static const char nothrow_tag;
    struct object runtime;
    void *(*function)(size_t, uintptr_t, const void *) =
        objects_find(is_runtime_with, (void *)form->name, &runtime)
            ? object_function(&runtime, form->name)
            : form->original;
    if (!function)
        abort();
    /* Some runtimes round the size up to the alignment without a check. */
    return function(MIN(size, PTRDIFF_MAX), alignment ? alignment : (uintptr_t)&nothrow_tag,
                    &nothrow_tag);
}

void *operator_new(size_t size)
{
    void *block = heap_malloc_for(size, BFM_BY_NEW);
    return block ? block : try_again(&plain, size, 0);
}

void *operator_new_nothrow(size_t size)
{
    void *block = heap_malloc_for(size, BFM_BY_NEW);
    return block ? block : try_again(&nothrow, size, 0);
}

void *operator_new_aligned(size_t size, size_t alignment)
{
    void *block = heap_memalign_for(alignment, size, BFM_BY_NEW);
    return block ? block : try_again(&aligned, size, alignment);
}

void *operator_new_aligned_nothrow(size_t size, size_t alignment)
{
    void *block = heap_memalign_for(alignment, size, BFM_BY_NEW);
    return block ? block : try_again(&aligned_nothrow, size, alignment);
}

const struct stand_in operator_stand_ins[] = {
    {NEW, operator_new, &plain.original},
    {NEW NOTHROW, operator_new_nothrow, &nothrow.original},
    {NEW ALIGNED, operator_new_aligned, &aligned.original},
    {NEW ALIGNED NOTHROW, operator_new_aligned_nothrow, &aligned_nothrow.original},
    {NEW_MANY, operator_new, NULL},
    {NEW_MANY NOTHROW, operator_new_nothrow, NULL},
    {NEW_MANY ALIGNED, operator_new_aligned, NULL},
    {NEW_MANY ALIGNED NOTHROW, operator_new_aligned_nothrow, NULL},
    {"_ZdlPv", heap_free, NULL},
    {"_ZdlPv" NOTHROW, heap_free, NULL},
    {"_ZdlPv" ALIGNED, heap_free, NULL},
    {"_ZdlPv" ALIGNED NOTHROW, heap_free, NULL},
    {"_ZdlPv" MANGLED_SIZE, heap_free, NULL},
    {"_ZdlPv" MANGLED_SIZE ALIGNED, heap_free, NULL},
    {"_ZdaPv", heap_free, NULL},
    {"_ZdaPv" NOTHROW, heap_free, NULL},
    {"_ZdaPv" ALIGNED, heap_free, NULL},
    {"_ZdaPv" ALIGNED NOTHROW, heap_free, NULL},
    {"_ZdaPv" MANGLED_SIZE, heap_free, NULL},
    {"_ZdaPv" MANGLED_SIZE ALIGNED, heap_free, NULL},
    {0},
};
