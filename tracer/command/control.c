/* The verbs that speak to the accountant of a running process. */
#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/command/home.h"
#include "tracer/command/relay.h"
#include "tracer/command/verbs.h"
#include "tracer/common/messages.h"
#include "tracer/common/procfs.h"
#include "tracer/common/sockets.h"
#include "tracer/common/text.h"

/* An accountant listens a moment after a fork or an exec, not at once. */
#define CONNECT_ATTEMPTS    20
#define CONNECT_INTERVAL_MS 10

/* As in analyze/bfm/commands/__init__.py. */
#define EXIT_PARSED 3

static int parse_pid(const char *text)
{
    char *end;
    long pid = strtol(text, &end, 10);
    if (end == text || *end || pid <= 0 || pid > INT_MAX)
        die(EXIT_USAGE, "'%s' is not a process id", text);
    return (int)pid;
}

static bool look_up(int pid, struct process_stat *process, uid_t *owner)
{
    int directory = procfs_open(pid);
    struct stat status = {0};
    bool lives = procfs_stat(directory, process) && fstat(directory, &status) == 0 &&
                 !(process->zombie && process->threads <= 1);
    *owner = status.st_uid;
    close_descriptor(&directory);
    return lives;
}

/* A shell's $! is the pid of `bfm run`, and stands for the program that it started. */
static int program_behind(int pid)
{
    struct process_stat process;
    uid_t owner;
    DIR *all = look_up(pid, &process, &owner) && strcmp(process.name, "bfm") == 0 ? opendir("/proc")
                                                                                  : NULL;
    if (!all)
        return pid;
    int program = pid;
    for (struct dirent *entry; program == pid && (entry = readdir(all));) {
        int other = (int)strtol(entry->d_name, NULL, 10);
        if (other > 0 && look_up(other, &process, &owner) && process.parent_pid == pid &&
            strcmp(process.name, BYSTANDER_NAME) != 0)
            program = other;
    }
    closedir(all);
    return program;
}

static int connect_to_accountant(int pid)
{
    struct process_stat process;
    uid_t owner;
    if (!look_up(pid, &process, &owner))
        die(EXIT_USAGE, "there is no process %d", pid);

    struct socket_name name = socket_name_of_process(pid, process.start_ticks);
    int socket = socket_connect(name.text);
    for (int attempt = 1; socket < 0 && attempt < CONNECT_ATTEMPTS; attempt++) {
        poll(NULL, 0, CONNECT_INTERVAL_MS);
        socket = socket_connect(name.text);
    }
    if (socket < 0 || !socket_is_trusted(socket, owner))
        die(EXIT_USAGE, "process %d (%s) is not being traced: start it with `bfm run`", pid,
            process.name);
    return socket;
}

/* Returns once the request has taken effect and is in the trace, whose path is then in `reply`. */
static void ask(const char *pid_text, struct control_request *request, struct control_reply *reply)
{
    int pid = program_behind(parse_pid(pid_text));
    struct pollfd line = {.fd = connect_to_accountant(pid), .events = POLLIN};
    request->version = MESSAGE_VERSION;
    enum receipt receipt = socket_send(line.fd, request, sizeof *request) ? NOTHING_YET : HUNG_UP;
    while (receipt == NOTHING_YET) {
        poll(&line, 1, -1);
        receipt = socket_receive(line.fd, reply, sizeof *reply);
    }
    close(line.fd);
    if (receipt == HUNG_UP)
        die(EXIT_USAGE,
            "process %d gave no answer: it has ended, is another user's, or runs another release",
            pid);
    reply->text[sizeof reply->text - 1] = '\0';
    if (!reply->succeeded)
        die(EXIT_USAGE, "process %d: %s", pid, reply->text);
}

int verb_mark(int argc, char **argv)
{
    struct control_request request = {.kind = REQUEST_MARK};
    struct control_reply reply;
    if (argc != 3)
        die(EXIT_USAGE, "usage: bfm mark PID NAME");
    if (!*argv[2] || strlen(argv[2]) >= sizeof request.name)
        die(EXIT_USAGE, "a mark's name must have 1 to %zu bytes", sizeof request.name - 1);
    snprintf(request.name, sizeof request.name, "%s", argv[2]);
    ask(argv[1], &request, &reply);
    return 0;
}

static int switch_recording(int argc, char **argv, enum request_kind kind)
{
    struct control_request request = {.kind = kind};
    struct control_reply reply;
    if (argc != 2)
        die(EXIT_USAGE, "usage: bfm %s PID", argv[0]);
    ask(argv[1], &request, &reply);
    return 0;
}

int verb_pause(int argc, char **argv)
{
    return switch_recording(argc, argv, REQUEST_PAUSE);
}

int verb_resume(int argc, char **argv)
{
    return switch_recording(argc, argv, REQUEST_RESUME);
}

/* A scan stops the process, so the analyser first says whether it would take the flags. */
static void refuse_bad_flags(char **argv)
{
    int status = 0;
    signal(SIGCHLD, SIG_DFL);
    pid_t child = fork();
    if (child == 0) {
        argv[0] = "--parse-leaks";
        exec_helper("bfm-analyze", argv - 1);
    }
    if (child < 0 || waitpid(child, &status, 0) != child || !WIFEXITED(status))
        die(EXIT_USAGE, "cannot run the analyser to check the options");
    if (WEXITSTATUS(status) != EXIT_PARSED)
        exit(WEXITSTATUS(status));
}

int verb_scan(int argc, char **argv)
{
    struct control_request request = {.kind = REQUEST_SCAN};
    struct control_reply reply;
    if (argc < 2)
        die(EXIT_USAGE, "usage: bfm scan PID [options of bfm leaks]");
    if (argc > 2)
        refuse_bad_flags(argv);
    ask(argv[1], &request, &reply);

    /* "bfm scan PID FLAGS..." becomes "bfm leaks TRACE FLAGS...". */
    argv[0] = "leaks";
    argv[1] = reply.text;
    exec_helper("bfm-analyze", argv - 1);
}
