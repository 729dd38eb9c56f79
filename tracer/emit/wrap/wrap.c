#include "tracer/emit/wrap/wrap.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>

#include "libbfm/observer.h"

static struct redirection pending[32];
static size_t pending_count;

void wrap_finish(void)
{
    bfm_redirect_libc_symbols(pending, pending_count);
    pending_count = 0;
}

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
    if (module_of(next) != module_of(gnu_get_libc_version()))
        return next;
    if (pending_count == COUNT(pending))
        wrap_finish();
    pending[pending_count++] = (struct redirection){name, ours};
    return next;
}
