/* Prints its pid, and then the number of each signal that it gets, until the last there is. */
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

int main(void)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    setlinebuf(stdout);
    printf("%d\n", getpid());
    for (int number = 0; number != SIGRTMAX;) {
        sigwait(&all, &number);
        printf("%d\n", number);
    }
    return 0;
}
