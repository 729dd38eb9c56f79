#include "tracer/emit/unwind/libunwind.h"

#include <dlfcn.h>
#include <fcntl.h>

#include "tracer/emit/base/system.h"

#define QUOTE(name)   #name
#define NAME_OF(name) QUOTE(name)

#define BIND(field, function)                                                                      \
    ((library->field = (__typeof__(library->field))dlsym(handle, NAME_OF(function))) != NULL)

static bool bind_functions(struct libunwind *library, void *handle)
{
    return BIND(create_space, unw_create_addr_space) && BIND(set_caching, unw_set_caching_policy) &&
           BIND(set_cache_size, unw_set_cache_size) && BIND(flush_cache, unw_flush_cache) &&
           BIND(start, unw_init_remote) && BIND(step, unw_step) &&
           BIND(get_register, unw_get_reg) && BIND(get_function, unw_get_proc_info) &&
           BIND(is_signal_frame, unw_is_signal_frame) &&
           BIND(search_table, UNW_OBJ(dwarf_search_unwind_table));
}

/* libunwind opens a pipe on its first call, for a check that our accessors never reach. A pipe of
 * our own shows which two descriptors it is going to get. */
static bool initialise(struct libunwind *library, unw_accessors_t *accessors)
{
    int next[2];
    if (syscall(SYS_pipe2, next, O_CLOEXEC) != 0)
        return false;
    close_file(next[0]);
    close_file(next[1]);

    library->space = library->create_space(accessors, 0);
    if (library->space)
        library->set_caching(library->space, UNW_CACHE_GLOBAL);
#ifndef __x86_64__
    /* Here every frame goes through the cache, which by default holds 128 of them. */
    if (library->space)
        library->set_cache_size(library->space, 1024, 0);
#endif

    struct file_identity hidden;
    if (identify_file(next[0], &hidden) && is_same_file(next[1], &hidden)) {
        close_file(next[0]);
        close_file(next[1]);
    }
    return library->space != NULL;
}

/* In a namespace of its own: its _Unwind_* functions would break C++ exceptions, and its liblzma
 * would displace one that the program loads later. */
bool libunwind_open(struct libunwind *library, unw_accessors_t *accessors)
{
    void *handle = dlmopen(LM_ID_NEWLM, LIBUNWIND_FILE, RTLD_NOW | RTLD_LOCAL);
    if (handle && bind_functions(library, handle))
        return initialise(library, accessors);
    dlerror(); /* the program's next call must not find our message */
    return false;
}
