#include "tracer/emit/start.h"

#include <errno.h>
#include <string.h>

#include "libbfm/observer.h"
#include "tracer/emit/base/settings.h"
#include "tracer/emit/events/announce.h"
#include "tracer/emit/events/tags.h"
#include "tracer/emit/transport/pipe.h"
#include "tracer/emit/transport/segments.h"
#include "tracer/emit/transport/spawn.h"

bool bfm_observe_records;
bool bfm_observe_for_scan;

static _Atomic enum {
    NOT_STARTED,
    STARTING,
    STARTED
} progress;

static void connect_to_accountant(void)
{
    struct wire_control *control = segments_create();
    if (!control) {
        tracing_abandon("cannot get System V shared memory (see ipcs -l): ",
                        strerrordesc_np(errno));
        return;
    }
    segments_adopt(control);
    pipe_open(control);
    control->paused = settings.start_paused;
    control->pid = (int32_t)syscall(SYS_getpid);
    tracing_begin(control);
    if (!spawn_accountant(control))
        pipe_close();
}

static void start(void)
{
    bool prepared = tracing_prepare();
    tags_prepare();
    const char *problem = settings_read();
    if (problem)
        tracing_abandon(problem, NULL);
    else if (!prepared || !announce_afresh() || !senders_prepare())
        tracing_abandon("no memory to start the tracer", NULL);
    else
        connect_to_accountant();
    if (tracing_control()) {
        bfm_observe_records = settings.mode == WIRE_MODE_OPENER;
        bfm_observe_for_scan = settings.scan_at_exit;
    }
}

bool start_once(void)
{
    if (likely(atomic_load(&progress) == STARTED))
        return true;
    /* The executable's preinit functions run before libc has set `environ`. */
    __typeof__(atomic_load(&progress)) expected = NOT_STARTED;
    if (!environ || !atomic_compare_exchange_strong(&progress, &expected, STARTING))
        return false;
    int saved_errno = errno;
    set_busy(true);
    start();
    set_busy(false);
    errno = saved_errno;
    atomic_store(&progress, STARTED);
    return true;
}
