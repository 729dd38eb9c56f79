/* Calls exec while the scan's signal is on its way. The next image is untraced. */
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int count, char **arguments)
{
    uint64_t scan_signal = UINT64_C(1) << (32 - 1);
    if (count > 1)
        return (int)syscall(SYS_rt_sigprocmask, SIG_UNBLOCK, &scan_signal, NULL, 8);
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &scan_signal, NULL, 8);
    printf("%d\n", getpid());
    fflush(stdout);
    for (uint64_t pending = 0; !(pending & scan_signal); sched_yield())
        syscall(SYS_rt_sigpending, &pending, 8);
    execve(arguments[0], (char *[]){arguments[0], "next", NULL}, (char *[]){NULL});
    return 1;
}
