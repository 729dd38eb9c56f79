#include "tracer/accountant/process.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"

/* The first version of the kernel's struct pidfd_info, which older headers lack. From Linux 6.15
 * it holds the status of a process that somebody else has reaped. */
struct pidfd_facts {
    uint64_t mask;
    uint64_t cgroup;
    uint32_t ids[11];
    int32_t wait_status;
};
#define PIDFD_GET_FACTS _IOWR(0xFF, 11, struct pidfd_facts)
#define PIDFD_FACT_EXIT (UINT64_C(1) << 3)

void process_open(struct traced_process *process, int pid)
{
    *process = (struct traced_process){.pid = pid, .pidfd = (int)syscall(SYS_pidfd_open, pid, 0)};
    process->directory = procfs_open(procfs_number_of(process->pidfd, pid));
    if (!procfs_stat(process->directory, &process->at_start))
        close_descriptor(&process->directory);
}

void process_close(struct traced_process *process)
{
    close_descriptor(&process->directory);
    close_descriptor(&process->pidfd);
}

bool process_was_forked_at(const struct traced_process *process, uint64_t fork_ns)
{
    uint64_t born = process->at_start.start_ticks * (SECOND / (uint64_t)sysconf(_SC_CLK_TCK));
    uint64_t suspended = read_clock(CLOCK_BOOTTIME) - monotonic_ns();
    return born + 10 * SECOND >= fork_ns + suspended;
}

bool process_is_dead(const struct traced_process *process)
{
    struct pollfd death = {.fd = process->pidfd, .events = POLLIN};
    return process->has_status || poll(&death, 1, 0) > 0;
}

bool process_await_death(const struct traced_process *process)
{
    struct pollfd death = {.fd = process->pidfd, .events = POLLIN};
    return process->pidfd >= 0 && poll(&death, 1, 1) >= 0;
}

bool process_signal_thread(const struct traced_process *process, int thread, siginfo_t *info)
{
    if (thread)
        return syscall(SYS_rt_tgsigqueueinfo, process->pid, thread, info->si_signo, info) == 0;
    return syscall(SYS_pidfd_send_signal, process->pidfd, info->si_signo, info, 0) == 0;
}

static void set_status(struct traced_process *process, int wait_status)
{
    process->has_status = true;
    process->wait_status = wait_status;
}

static void ask_pidfd_for_status(struct traced_process *process)
{
    struct pidfd_facts facts = {.mask = PIDFD_FACT_EXIT};
    if (ioctl(process->pidfd, PIDFD_GET_FACTS, &facts) == 0 && facts.mask & PIDFD_FACT_EXIT)
        set_status(process, facts.wait_status);
}

/* Looks at a process whose image is gone. One that is dying is watched until it has a status. */
static bool has_another_image(struct traced_process *process)
{
    struct process_stat now;
    while (procfs_stat(process->directory, &now)) {
        if (!now.exiting)
            return true;
        if (now.zombie) {
            if (!process->has_status)
                set_status(process, now.wait_status);
            /* It exited without passing through us, and under another name. */
            return WIFEXITED(process->wait_status) && strcmp(now.name, process->at_start.name) != 0;
        }
        if (!process_await_death(process))
            poll(NULL, 0, 1);
    }
    return false;
}

struct ending process_ending(struct traced_process *process, const struct wire_control *control)
{
    bool exiting = atomic_load(&control->exiting);
    struct ending ending = {.kind = ENDING_SIGNAL, .rss_peak_bytes = process->rss_peak_bytes};
    /* The look is taken in any case: a process can still crash after it has called exit. */
    bool execed = has_another_image(process) && !exiting;
    if (!process->has_status)
        ask_pidfd_for_status(process);

    if (execed || process->has_successor) {
        ending.kind = ENDING_EXEC;
    } else if (process->has_status && WIFSIGNALED(process->wait_status)) {
        ending.code = WTERMSIG(process->wait_status);
    } else if (process->has_status || exiting) {
        ending.kind = ENDING_EXIT;
        ending.code =
            process->has_status ? WEXITSTATUS(process->wait_status) : control->exit_status & 0xff;
    }
    return ending;
}
