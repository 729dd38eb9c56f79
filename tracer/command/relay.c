#include "tracer/command/relay.h"

#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/common/sockets.h"

static void hold_signals(struct relay *relay)
{
    /* The shell has to see us stop when the program does. */
    static const int job_control[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT};
    sigfillset(&relay->held);
    for (size_t i = 0; i < sizeof job_control / sizeof *job_control; i++)
        sigdelset(&relay->held, job_control[i]);
    sigprocmask(SIG_BLOCK, &relay->held, &relay->inherited_mask);
    /* If it were ignored, the kernel would discard the program's status. */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &relay->inherited_sigchld);
}

void relay_restore_signals(const struct relay *relay)
{
    sigaction(SIGCHLD, &relay->inherited_sigchld, NULL);
    sigprocmask(SIG_SETMASK, &relay->inherited_mask, NULL);
}

/* Answers each signal number with whether that signal is pending here, and forgets it. */
__attribute__((noreturn)) static void stand_by(int inherited_socket, char **arguments)
{
    prctl(PR_SET_NAME, BYSTANDER_NAME);
    for (; *arguments; arguments++)
        memset(*arguments, 0, strlen(*arguments));
    int socket = dup2(inherited_socket, 0);
    closefrom(1);
    for (int number; read(socket, &number, sizeof number) == sizeof number;) {
        sigset_t only;
        sigemptyset(&only);
        sigaddset(&only, number);
        bool pending = sigtimedwait(&only, NULL, &(struct timespec){0}) == number;
        socket_send(socket, &pending, sizeof pending);
    }
    _exit(0);
}

void relay_start(struct relay *relay, char **arguments)
{
    int pair[2] = {-1, -1};
    hold_signals(relay);
    relay->signals = signalfd(-1, &relay->held, SFD_NONBLOCK | SFD_CLOEXEC);
    relay->bystander =
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) == 0 ? fork() : -1;
    if (relay->bystander == 0)
        stand_by(pair[1], arguments);
    close_descriptor(&pair[1]);
    relay->bystander_socket = pair[0];
}

/* The kernel signals a group's newest member first, so the bystander knows before we do. */
static bool went_to_group(const struct relay *relay, const struct signalfd_siginfo *signal)
{
    int number = (int)signal->ssi_signo;
    bool pending;
    if (socket_send(relay->bystander_socket, &number, sizeof number) &&
        read(relay->bystander_socket, &pending, sizeof pending) == sizeof pending)
        return pending;
    return signal->ssi_code == SI_KERNEL;
}

static void pass_on(const struct relay *relay, const struct signalfd_siginfo *signal)
{
    pid_t sender = (pid_t)signal->ssi_pid;
    int number = (int)signal->ssi_signo;
    /* Our own write to a closed standard error raises SIGPIPE in our name. */
    if (number == SIGCHLD || sender == getpid())
        return;
    if (went_to_group(relay, signal)) {
        if (sender != relay->program && getpgid(relay->program) != getpgrp())
            kill(relay->program, number);
    } else if (sender == relay->program) {
        /* It addressed its parent, which without us would have been ours. */
        if (getppid() > 1)
            kill(getppid(), number);
    } else if (signal->ssi_code == SI_QUEUE) {
        sigqueue(relay->program, number,
                 (union sigval){.sival_ptr = (void *)(uintptr_t)signal->ssi_ptr});
    } else {
        kill(relay->program, number);
    }
}

static bool asks_to_stop(uint32_t number)
{
    return number == SIGINT || number == SIGTERM || number == SIGQUIT;
}

void relay_pass_on(struct relay *relay, struct connections *connections)
{
    struct signalfd_siginfo signal;
    while (read(relay->signals, &signal, sizeof signal) == sizeof signal) {
        if (asks_to_stop(signal.ssi_signo))
            connections_announce_stop(connections, (int)signal.ssi_signo);
        pass_on(relay, &signal);
    }
}

void relay_stop(struct relay *relay)
{
    close_descriptor(&relay->bystander_socket);
    if (relay->bystander > 0)
        kill(relay->bystander, SIGKILL);
}

bool relay_take_interrupt(struct relay *relay)
{
    bool interrupted = false;
    struct signalfd_siginfo signal;
    while (read(relay->signals, &signal, sizeof signal) == sizeof signal)
        interrupted |= asks_to_stop(signal.ssi_signo) || signal.ssi_signo == SIGHUP;
    return interrupted;
}
