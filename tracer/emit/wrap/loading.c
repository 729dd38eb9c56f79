/* Some programs unpack a library, load it, and delete it at once. Only a privileged accountant
 * could open it after that, so a new file is announced while it is being loaded.
 *
 * A wrapper around dlopen would take the caller's RUNPATH away. But the _init that the linker gives
 * a library calls __gmon_start__, if anything defines that. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <sys/stat.h>
#include <time.h>

#include "tracer/emit/events/announce.h"
#include "tracer/emit/transport/tracing.h"

#define NEW_FOR_SECONDS 60

#ifdef SYS_fstatat64
#define SYS_STAT_AT SYS_fstatat64
#else
#define SYS_STAT_AT SYS_newfstatat
#endif

static bool is_new_file(const char *path)
{
    struct stat64 status;
    return *path && syscall(SYS_STAT_AT, AT_FDCWD, path, &status, 0) == 0 &&
           status.st_ctime > time(NULL) - NEW_FOR_SECONDS;
}

EXPORT void on_library_loaded(void) __asm__("__gmon_start__");

void on_library_loaded(void)
{
    int saved_errno = errno;
    void *caller = __builtin_return_address(0);
    struct dl_find_object object;
    if (tracing_control() && _dl_find_object(caller, &object) == 0 &&
        is_new_file(object.dlfo_link_map->l_name))
        announce_module_now((uintptr_t)caller);
    errno = saved_errno;
}
