#include "tracer/accountant/permit.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/accountant/threads.h"
#include "tracer/common/clock.h"

/* What an unasked scan is expected to take, and may. The figures are fixed, rather than a clock
 * watched, so that a busy machine does not change the answer. */
#define NS_PER_BLOCK      300
#define NS_PER_KIB        600
#define SCRATCH_PER_BLOCK 64
#define SHARE_OF_RUN      20
#define LONGEST_SCAN      SECOND

/* The accountant is under the filters with which the process began, as in any container. So a
 * child of its own can try the scan's rarer calls, with arguments that make them fail. */
static bool own_filters_would_kill(void)
{
    static const long calls[] = {SYS_rt_tgsigqueueinfo, SYS_rt_sigpending, SYS_sigaltstack,
                                 SYS_getdents64,        SYS_sched_yield,   SYS_gettid,
                                 SYS_timer_create,      SYS_timer_settime, SYS_kill};
    int status = 0;
    long child = syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L);
    if (child == 0) {
        prctl(PR_SET_DUMPABLE, 0UL);
        for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
            syscall(calls[i], (long)INT_MAX, 0L, 0L, 0L);
        _exit(0);
    }
    return child > 0 && waitpid((pid_t)child, &status, __WALL) == child && status != 0;
}

bool scan_may_be_killed(const struct traced_process *process)
{
    uint64_t inherited = own_filters();
    return (inherited && own_filters_would_kill()) || threads_most_filters(process) > inherited;
}

struct mappings {
    uint64_t size_kib, resident_kib; /* of the one that is being read */
    bool is_system_v;
    bool are_copied;
};

/* A single page that is wiped is how a library notices a fork, and what the kernel may drop holds
 * nothing of worth. The tracer's own segments are left out too. */
static bool is_missing_from_copy(const struct mappings *mapping, const char *flags)
{
    bool is_one_page = mapping->size_kib * 1024 <= (uint64_t)getpagesize();
    bool is_wiped = strstr(flags, " wf") && !strstr(flags, " dp") && !is_one_page;
    bool is_left_out = strstr(flags, " dc") && !mapping->is_system_v;
    return ((is_wiped || is_left_out) && mapping->resident_kib) || strstr(flags, " um") ||
           strstr(flags, " ui");
}

static void check_mapping(char *line, void *context)
{
    struct mappings *mappings = context;
    mappings->is_system_v |= strstr(line, " /SYSV") != NULL;
    if (strncmp(line, "Size:", strlen("Size:")) == 0)
        mappings->size_kib = strtoull(line + strlen("Size:"), NULL, 10);
    if (strncmp(line, "Rss:", strlen("Rss:")) == 0)
        mappings->resident_kib = strtoull(line + strlen("Rss:"), NULL, 10);
    if (strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0)
        *mappings = (struct mappings){.are_copied = mappings->are_copied &&
                                                    !is_missing_from_copy(mappings, line)};
}

/* Roots that a copy lacks would make their blocks seem lost. V8 keeps its heap from children, and
 * memory under userfaultfd is filled by a thread that the copy does not have. */
static bool copy_would_be_whole(const struct traced_process *process)
{
    struct mappings mappings = {.are_copied = true};
    return procfs_visit_file(process->directory, "smaps", check_mapping, &mappings) &&
           mappings.are_copied;
}

/* A debugger would see the copy, and swap would have to be read. */
static bool is_plain(const struct traced_process *process)
{
    return procfs_field(process->directory, "status", "TracerPid:") == 0 &&
           procfs_field(process->directory, "status", "VmSwap:") == 0 &&
           !scan_may_be_killed(process);
}

static bool is_advised(struct recording *recording)
{
    const struct traced_process *process = &recording->process;
    const struct image *image = &recording->identity.image;
    struct process_memory memory;
    if (!recording->state.wants_trace || image->mode == WIRE_MODE_OPENER ||
        !procfs_memory(process->directory, &memory))
        return false;
    struct ledger *ledger = recording_ledger(recording);
    uint64_t blocks = ledger_outcome(ledger).end_blocks;
    uint64_t cost_ns = blocks * NS_PER_BLOCK + memory.rss_bytes / 1024 * NS_PER_KIB;
    /* At worst, other threads write to every page while the copy lasts. */
    uint64_t needed = memory.rss_bytes + blocks * SCRATCH_PER_BLOCK;
    return cost_ns <= LONGEST_SCAN &&
           cost_ns <= (recording->state.now_ns - image->start_ns) / SHARE_OF_RUN &&
           ledger_has_suspect(ledger, recording->state.now_ns) && is_plain(process) &&
           2 * needed <= limits_room(&recording->state.limits) && copy_would_be_whole(process);
}

void permit_announce_suspect(struct recording *recording)
{
    if (recording->state.had_suspect || !ledger_had_suspect(recording_ledger(recording)))
        return;
    recording->state.had_suspect = true;
    atomic_store(&recording->channel.control->has_suspect, is_plain(&recording->process));
}

void permit_answer(struct recording *recording, uint32_t occasion)
{
    struct wire_control *control = recording->channel.control;
    enum wire_obstacle obstacle = WIRE_NO_OBSTACLE;
    if (occasion == WIRE_UNASKED && !is_advised(recording))
        obstacle = WIRE_NOT_ADVISED;
    else if (occasion != WIRE_UNASKED && scan_may_be_killed(&recording->process))
        obstacle = WIRE_SECCOMP;
    atomic_store(&control->scan_obstacle, obstacle);
    futex_publish(&control->scan_proposed, 0);
}

enum wire_obstacle why_unscanned(struct recording *recording, enum ending_kind ending)
{
    const struct wire_control *control = recording->channel.control;
    if (!control->scan_at_exit || !recording->state.wants_trace ||
        ledger_outcome(recording_ledger(recording)).was_scanned_at_end)
        return WIRE_NO_OBSTACLE;
    uint32_t obstacle = atomic_load(&control->scan_obstacle);
    if (obstacle != WIRE_NO_OBSTACLE && obstacle < WIRE_NOT_ADVISED)
        return obstacle;
    if (ending != ENDING_EXIT)
        return ending == ENDING_EXEC ? WIRE_EXEC : WIRE_SIGNAL;
    return atomic_load(&control->exiting) ? WIRE_BUSY : WIRE_BARE_EXIT;
}
