#include "tracer/emit/transport/segments.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/shm.h>

#include "tracer/emit/base/settings.h"
#include "tracer/emit/transport/tracing.h"

#define RESERVED_SEGMENTS 5 /* 124 slots, in 2 MiB of address space */

static char *attached[WIRE_MAX_SEGMENTS];
static unsigned attached_count;
static unsigned current; /* the segment from which slots are given */
static unsigned used_in_current;

static size_t slots_offset(unsigned segment)
{
    return segment == 0 ? WIRE_CONTROL_BYTES : 0;
}

static size_t segment_bytes(unsigned segment)
{
    return slots_offset(segment) + (size_t)WIRE_SLOTS_IN_SEGMENT(segment) * WIRE_SLOT_BYTES;
}

bool segments_are_allowed(void)
{
    static const long calls[] = {SYS_shmget, SYS_shmat, SYS_shmctl, SYS_shmdt, SYS_getpid};
    for (size_t i = 0; i < COUNT(calls); i++)
        if (!system_call_is_allowed(calls[i]))
            return false;
    return true;
}

static void *make_segment(unsigned segment, int32_t *id)
{
    if (!segments_are_allowed()) {
        errno = EPERM;
        return NULL;
    }
    /* A signal that ended the process between these calls would leak the segment. */
    uint64_t mask = block_all_signals();
    void *start = (void *)-1;
    *id = (int32_t)syscall(SYS_shmget, IPC_PRIVATE, segment_bytes(segment),
                           IPC_CREAT | SHM_NORESERVE | 0600);
    if (*id >= 0) {
        start = (void *)syscall(SYS_shmat, *id, NULL, 0);
        syscall(SYS_shmctl, *id, IPC_RMID, NULL);
    }
    restore_signals(mask);
    return start == (void *)-1 ? NULL : start;
}

/* A child that stayed attached would make this image seem alive. */
static void keep_from_children(void *start)
{
    ASSERT(attached_count < WIRE_MAX_SEGMENTS);
    syscall(SYS_madvise, start, segment_bytes(attached_count), MADV_DONTFORK);
    attached[attached_count++] = start;
}

struct wire_control *segments_create(void)
{
    int32_t id;
    struct wire_control *control = make_segment(0, &id);
    if (!control)
        return NULL;
    control->version = WIRE_VERSION;
    control->mode = settings.mode;
    control->interval = settings.interval;
    control->start_ns = monotonic_ns();
    control->scan_at_exit = settings.scan_at_exit;
    control->page_size = (uint32_t)getauxval(AT_PAGESZ);
    control->pipe_fd = -1;
    control->segment_ids[0] = id;
    control->segment_count = 1;
    return control;
}

void segments_adopt(struct wire_control *control)
{
    attached_count = current = used_in_current = 0;
    keep_from_children(control);
}

void segments_keep_from_siblings(struct wire_control *control)
{
    syscall(SYS_madvise, control, segment_bytes(0), MADV_DONTFORK);
}

void segments_detach(struct wire_control *control)
{
    syscall(SYS_shmdt, control);
}

/* The accountant has to be attached before the first event: the process may be killed after it. */
static bool add_segment(struct wire_control *control)
{
    unsigned segment = attached_count;
    errno = ENOSPC;
    void *start =
        segment < WIRE_MAX_SEGMENTS ? make_segment(segment, &control->segment_ids[segment]) : NULL;
    if (!start)
        return false;
    /* After mlockall, it would use up the program's allowance. */
    syscall(SYS_munlock, start, segment_bytes(segment));
    keep_from_children(start);
    atomic_store(&control->segment_count, segment + 1);
    for (uint32_t seen; (seen = atomic_load(&control->segments_attached)) <= segment;)
        if (!accountant_await(control, &control->segments_attached, seen))
            return false;
    return true;
}

void segments_reserve(struct wire_control *control)
{
    while (attached_count < RESERVED_SEGMENTS && add_segment(control)) {
    }
}

struct wire_slot *segments_add_slot(struct wire_control *control, uint32_t *number)
{
    if (used_in_current == WIRE_SLOTS_IN_SEGMENT(current)) {
        if (current + 1 == attached_count && !add_segment(control)) {
            tracing_abandon("no shared memory for more threads: ", strerrordesc_np(errno));
            return NULL;
        }
        current++;
        used_in_current = 0;
    }
    *number = atomic_fetch_add(&control->slot_count, 1);
    return (struct wire_slot *)(attached[current] + slots_offset(current)) + used_in_current++;
}

void segments_visit(void (*visit)(void *start, size_t size, void *context), void *context)
{
    for (unsigned segment = 0; segment < attached_count; segment++)
        visit(attached[segment], segment_bytes(segment), context);
}
