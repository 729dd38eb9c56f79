/* A library loaded with RTLD_DEEPBIND looks in libc before it looks in the program, and would pass
 * blocks between two heaps. So libc's own symbol table is made to name this heap's functions. */
#include "libbfm/api/api.h"
#include "libbfm/system/objects.h"

#include <errno.h>
#include <gnu/lib-names.h>

static bool is_libc(const struct object *object, __attribute__((unused)) void *context)
{
    return !strcmp(object->soname, LIBC_SO);
}

void bfm_redirect_libc_symbols(const struct redirection *redirections, size_t count)
{
    struct object libc;
    if (!objects_find(is_libc, NULL, &libc) || !object_unprotect(&libc, libc.symbols))
        return;
    for (size_t i = 0; i < count; i++)
        object_redefine(&libc, redirections[i].name, redirections[i].function);
    object_protect(&libc, libc.symbols);
}

/* Whether the program's malloc is this heap's, or hands on to it. Its address may also be that of a
 * stub in the executable, and then only a call can tell. */
static bool heap_is_in_force(void)
{
    void *(*volatile bound)(size_t) = malloc;
    if (bound == heap_malloc)
        return true;
    int saved_errno = errno;
    void *probe = bound(1);
    bool ours = pagemap_subheap(probe) != 0;
    free(probe);
    errno = saved_errno;
    return ours;
}

__attribute__((constructor(101))) static void redirect_libc(void)
{
    const struct redirection redirections[] = {
        {"malloc", heap_malloc},
        {"calloc", heap_calloc},
        {"realloc", heap_realloc},
        {"free", heap_free},
        {"cfree", heap_free},
        {"free_sized", heap_free_sized},
        {"free_aligned_sized", heap_free_aligned_sized},
        {"memalign", heap_memalign},
        {"aligned_alloc", heap_aligned_alloc},
        {"posix_memalign", heap_posix_memalign},
        {"valloc", heap_valloc},
        {"pvalloc", heap_pvalloc},
        {"malloc_usable_size", heap_usable_size},
        {"mallopt", heap_mallopt},
        {"mallinfo", heap_mallinfo},
        {"mallinfo2", heap_mallinfo2},
        {"malloc_trim", heap_trim},
        {"malloc_stats", heap_print_stats},
        {"malloc_info", heap_info},
        {"__libc_malloc", heap_malloc},
        {"__libc_calloc", heap_calloc},
        {"__libc_realloc", heap_realloc},
        {"__libc_free", heap_free},
        {"__libc_memalign", heap_memalign},
        {"__libc_valloc", heap_valloc},
        {"__libc_pvalloc", heap_pvalloc},
    };
    if (heap_is_in_force())
        bfm_redirect_libc_symbols(redirections, COUNT_OF(redirections));
}
