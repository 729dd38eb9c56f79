#include "tracer/emit/wrap/wrap.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>

#include "libbfm/observer.h"

static const void *module_of(const void *address)
{
    struct dl_find_object object;
    return _dl_find_object((void *)address, &object) == 0 ? object.dlfo_link_map : NULL;
}

void *wrap(const char *name, void *ours)
{
    void *next = dlsym(RTLD_NEXT, name);
    /* Another wrapper that looked libc's function up later would be sent back to us, in a circle.
     */
    if (module_of(next) == module_of(gnu_get_libc_version()))
        bfm_redirect_libc_symbol(name, ours);
    return next;
}
