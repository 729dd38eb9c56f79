/* The tracer's side of bfm.h. */
#include "tracer/emit/events/events.h"
#include "tracer/emit/events/tags.h"
#include "tracer/emit/sample.h"
#include "tracer/include/bfm.h"

static void wake_accountant(void)
{
    int saved_errno = errno;
    struct wire_control *control = tracing_control();
    if (control)
        accountant_ring(control);
    errno = saved_errno;
}

static int is_tracing(void)
{
    return tracing_is_active();
}

static void mark(const char *name)
{
    if (name)
        report_text(WIRE_MARK, name);
}

static void set_paused(int paused)
{
    struct wire_control *control = tracing_control();
    if (!control || atomic_exchange(&control->paused, paused != 0) == (paused != 0))
        return;
    sample_restart();
    wake_accountant();
}

static void pool_alloc(const void *block, size_t size)
{
    if (block && tracing_is_active())
        report_block(WIRE_POOL_ALLOC, block, size, &CALLER_REGISTERS());
}

static void pool_free(const void *block)
{
    if (block)
        report_value(WIRE_POOL_FREE, (uintptr_t)block);
}

static void pool_release(const void *start, size_t size)
{
    report_range(WIRE_POOL_RELEASE, start, size);
}

EXPORT const struct bfm_tracer_api bfm_tracer_table = {.size = sizeof(struct bfm_tracer_api),
                                                       .is_tracing = is_tracing,
                                                       .mark = mark,
                                                       .set_paused = set_paused,
                                                       .pool_alloc = pool_alloc,
                                                       .pool_free = pool_free,
                                                       .pool_release = pool_release,
                                                       .label = tags_set_label};
