#include "tracer/emit/scan/copy.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "libbfm/observer.h"
#include "tracer/emit/scan/scratch.h"
#include "tracer/emit/scan/search.h"
#include "tracer/emit/transport/segments.h"

/* Well beyond the longest scan that the accountant advises. */
#define LONGEST_NS UINT64_C(4000000000)

static void advise(void *start, size_t size, void *advice)
{
    syscall(SYS_madvise, start, size, *(const int *)advice);
}

/* It dies with the program, is the OOM killer's first choice, and leaves no core: a limit of one
 * byte also keeps it from a program that collects them. */
static void become_expendable(void)
{
    syscall(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
    uint64_t core_limits[2] = {1, 1};
    syscall(SYS_prlimit64, 0, RLIMIT_CORE, core_limits, NULL);
    int fd = open_file("/proc/self/oom_score_adj", O_WRONLY);
    syscall(SYS_write, fd, "1000", 4);
    close_file(fd);
}

/* Where the other threads stood is not known, so all of their stacks count as roots. */
static __attribute__((noreturn)) void be_copy(struct sender *sender, struct thread_roots own_roots,
                                              unsigned others)
{
    become_expendable();
    tracing_begin(sender->control);
    struct stopped_thread self = world_describe_self(own_roots, NULL);
    search_heap(sender, &(struct world){.threads = &self, .unknown = others, .is_copy = true},
                WIRE_UNASKED);
    for (;;)
        syscall(SYS_exit_group, 0);
}

/* Without an exit signal, it sends no SIGCHLD and the program's own calls of wait pass it over. */
static long start_copy(struct sender *sender, struct thread_roots own_roots)
{
    int others = world_count_others();
    scratch_release_all();
    if (others < 0)
        return -1;
    segments_visit(advise, &(int){MADV_DOFORK});
    long copy = syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L);
    if (copy == 0)
        be_copy(sender, own_roots, (unsigned)others);
    segments_visit(advise, &(int){MADV_DONTFORK});
    return copy;
}

/* A copy that outlived the program would keep its ports, file locks and shared memory in use. */
static void await_copy(long copy)
{
    uint64_t deadline = monotonic_ns() + LONGEST_NS;
    while (syscall(SYS_wait4, copy, NULL, __WALL | WNOHANG, NULL) == 0) {
        if (monotonic_ns() > deadline) {
            syscall(SYS_kill, copy, SIGKILL);
            syscall(SYS_wait4, copy, NULL, __WALL, NULL);
            return;
        }
        nap(1);
    }
}

bool copy_and_scan(struct sender *sender, struct thread_roots own_roots)
{
    if (!bfm_heap_freeze())
        return false;
    long copy = start_copy(sender, own_roots);
    bfm_heap_thaw();
    if (copy > 0)
        await_copy(copy);
    sender_catch_up(sender);
    return true;
}
