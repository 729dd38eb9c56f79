/* Learns when code may go away, and when glibc takes the scan's signal back. Neither function has a
 * system call to fall back on, so one that is called early looks its successor up itself. */
#include <dlfcn.h>
#include <pthread.h>

#include "tracer/emit/scan/scan.h"
#include "tracer/emit/unwind/module.h"
#include "tracer/emit/wrap/wrap.h"

static struct {
    __typeof__(dlclose) *unload;
    __typeof__(pthread_cancel) *cancel;
} next;

static int unload(void *library)
{
    wrap_runtime_calls();
    module_unload_begins();
    int result = next.unload(library);
    module_unload_ends();
    return result;
}

static int cancel(pthread_t thread)
{
    wrap_runtime_calls();
    int result = next.cancel(thread);
    scan_install();
    return result;
}

EXPORT_AS(dlclose, unload);
EXPORT_AS(pthread_cancel, cancel);

void wrap_runtime_calls(void)
{
    if (next.unload)
        return;
    next.cancel = wrap("pthread_cancel", cancel);
    next.unload = wrap("dlclose", unload);
}
