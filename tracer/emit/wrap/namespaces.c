/* A link namespace gets a libc of its own, whose heap no preload replaces. The trace says so. */
#include <dlfcn.h>
#include <string.h>

#include "tracer/emit/events/events.h"
#include "tracer/emit/wrap/wrap.h"

#define MOST_NAME_BYTES 128

static __typeof__(dlmopen) *next_load;

static __attribute__((noinline)) void report_namespace(const char *path)
{
    char sentence[2 * MOST_NAME_BYTES];
    const char *name = basename(path);
    char *end = stpcpy(sentence, "the blocks and mappings of ");
    end = mempcpy(end, name, strnlen(name, MOST_NAME_BYTES));
    stpcpy(end, " are not recorded, as dlmopen gives it a libc of its own");
    report_text(WIRE_UNSEEN, sentence);
}

/* It ends in a jump, since the loader searches the RUNPATH of whoever seems to be calling. So
 * whether the library was found stays unknown. */
static void *load(Lmid_t space, const char *path, int flags)
{
    if (!next_load)
        next_load = dlsym(RTLD_NEXT, "dlmopen");
    if (space != LM_ID_BASE && path && !(flags & RTLD_NOLOAD))
        report_namespace(path);
    return next_load(space, path, flags);
}

EXPORT_AS(dlmopen, load);
