#include "tracer/accountant/subject.h"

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

void subject_open(struct subject *subject, int pid)
{
    *subject = (struct subject){.pid = pid, .pidfd = (int)syscall(SYS_pidfd_open, pid, 0)};
    subject->directory = procfs_open(procfs_number_of(subject->pidfd, pid));
    if (!procfs_stat(subject->directory, &subject->at_start))
        close_descriptor(&subject->directory);
}

void subject_close(struct subject *subject)
{
    close_descriptor(&subject->directory);
    close_descriptor(&subject->pidfd);
}

bool subject_was_forked_at(const struct subject *subject, uint64_t fork_ns)
{
    uint64_t born = subject->at_start.start_ticks * (SECOND / (uint64_t)sysconf(_SC_CLK_TCK));
    uint64_t suspended = read_clock(CLOCK_BOOTTIME) - monotonic_ns();
    return born + 10 * SECOND >= fork_ns + suspended;
}

bool subject_is_dead(const struct subject *subject)
{
    struct pollfd death = {.fd = subject->pidfd, .events = POLLIN};
    return subject->has_status || poll(&death, 1, 0) > 0;
}

bool subject_await_death(const struct subject *subject)
{
    struct pollfd death = {.fd = subject->pidfd, .events = POLLIN};
    return subject->pidfd >= 0 && poll(&death, 1, 1) >= 0;
}

bool subject_ask_for_scan(const struct subject *subject)
{
    siginfo_t info = {.si_signo = WIRE_SCAN_SIGNAL, .si_code = WIRE_SCAN_CODE};
    if (subject->pidfd >= 0)
        return syscall(SYS_pidfd_send_signal, subject->pidfd, WIRE_SCAN_SIGNAL, &info, 0) == 0;
    return subject->directory >= 0 &&
           syscall(SYS_rt_sigqueueinfo, subject->pid, WIRE_SCAN_SIGNAL, &info) == 0;
}

static void set_status(struct subject *subject, int wait_status)
{
    subject->has_status = true;
    subject->wait_status = wait_status;
}

static void ask_pidfd_for_status(struct subject *subject)
{
    struct pidfd_facts facts = {.mask = PIDFD_FACT_EXIT};
    if (ioctl(subject->pidfd, PIDFD_GET_FACTS, &facts) == 0 && facts.mask & PIDFD_FACT_EXIT)
        set_status(subject, facts.wait_status);
}

/* Looks at a process whose image is gone. One that is dying is watched until it has a status. */
static bool has_another_image(struct subject *subject)
{
    struct process_stat now;
    while (procfs_stat(subject->directory, &now)) {
        if (!now.exiting)
            return true;
        if (now.zombie) {
            if (!subject->has_status)
                set_status(subject, now.wait_status);
            /* It exited without passing through us, and under another name. */
            return WIFEXITED(subject->wait_status) && strcmp(now.name, subject->at_start.name) != 0;
        }
        if (!subject_await_death(subject))
            poll(NULL, 0, 1);
    }
    return false;
}

struct ending subject_ending(struct subject *subject, const struct wire_control *control)
{
    bool exiting = atomic_load(&control->exiting);
    struct ending ending = {.kind = ENDING_SIGNAL, .rss_peak_bytes = subject->rss_peak_bytes};
    /* The look is taken in any case: a process can still crash after it has called exit. */
    bool execed = has_another_image(subject) && !exiting;
    if (!subject->has_status)
        ask_pidfd_for_status(subject);

    if (execed || subject->has_successor) {
        ending.kind = ENDING_EXEC;
    } else if (subject->has_status && WIFSIGNALED(subject->wait_status)) {
        ending.code = WTERMSIG(subject->wait_status);
    } else if (subject->has_status || exiting) {
        ending.kind = ENDING_EXIT;
        ending.code =
            subject->has_status ? WEXITSTATUS(subject->wait_status) : control->exit_status & 0xff;
    }
    return ending;
}
