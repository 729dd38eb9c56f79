/* Learns when a thread is given a name. filters.c sees the same done by prctl. */
#include <pthread.h>

#include "tracer/emit/events/tags.h"
#include "tracer/emit/wrap/wrap.h"

static __typeof__(pthread_setname_np) *next_set_name;

static int set_name(pthread_t thread, const char *name)
{
    wrap_thread_name_calls();
    int error = next_set_name(thread, name);
    tags_note_renaming();
    return error;
}

EXPORT_AS(pthread_setname_np, set_name);

void wrap_thread_name_calls(void)
{
    if (!next_set_name)
        next_set_name = wrap("pthread_setname_np", set_name);
}
