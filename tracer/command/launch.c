#include "tracer/command/launch.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tracer/command/home.h"
#include "tracer/common/text.h"

enum {
    EXIT_NOT_RUNNABLE = 126,
    EXIT_NOT_FOUND = 127
};

void die_of_exec_error(const char *name, int error)
{
    if (error == ENOENT && !strchr(name, '/'))
        die(EXIT_NOT_FOUND, "%s: command not found", name);
    if (error == ENOENT)
        die(EXIT_NOT_FOUND, "%s: %s", name,
            access(name, F_OK) == 0 ? "its interpreter was not found" : "command not found");
    die(EXIT_NOT_RUNNABLE, "cannot run %s: %s", name, strerror(error));
}

void export_preload(const char *tracer)
{
    const char *inherited = getenv("LD_PRELOAD");
    char *entries = strdup(inherited ? inherited : "");
    char *preload = entries ? malloc(strlen(tracer) + strlen(entries) + sizeof ":") : NULL;
    if (!preload)
        die(EXIT_USAGE, "out of memory");
    char *end = stpcpy(preload, tracer);
    for (char *rest = entries, *entry; (entry = strsep(&rest, " :"));)
        if (*entry && strncmp(basename(entry), TRACER_NAME, strlen(TRACER_NAME)) != 0)
            end = stpcpy(stpcpy(end, ":"), entry);
    setenv("LD_PRELOAD", preload, 1);
    free(preload);
    free(entries);
}

void reserve_standard_descriptors(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/", O_PATH | O_CLOEXEC);
}

struct attempt {
    const char *path;
    char **command;
    const struct relay *relay;
    int error;
};

static int become_program(void *argument)
{
    struct attempt *attempt = argument;
    relay_restore_signals(attempt->relay);
    execvp(attempt->path, attempt->command); /* which gives a script without "#!" to the shell */
    attempt->error = errno;
    return EXIT_NOT_RUNNABLE;
}

/* fork is slower, and posix_spawn cannot hand on an ignored SIGCHLD. */
pid_t launch(const char *path, char **command, const struct relay *relay)
{
    /* For such a script, execvp copies the list of arguments to the stack. */
    size_t stack_bytes = 64 << 10;
    for (char **word = command + 1; *word; word++)
        stack_bytes += 16;
    char *stack = malloc(stack_bytes);
    struct attempt attempt = {path, command, relay, 0};
    int flags = CLONE_VM | CLONE_VFORK | SIGCHLD;
    pid_t pid = stack ? clone(become_program, stack + stack_bytes, flags, &attempt) : -1;
    if (pid < 0 || attempt.error)
        die_of_exec_error(command[0], pid < 0 ? errno : attempt.error);
    free(stack);
    return pid;
}

/* Our own close on exec, which no inherited one can. */
static void close_inherited_descriptors(void)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors)
        return;
    for (struct dirent *entry; (entry = readdir(descriptors));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        if (fd != STDERR_FILENO && fcntl(fd, F_GETFD) == 0)
            close(fd);
    }
    closedir(descriptors);
}

void release_descriptors(void)
{
    close_inherited_descriptors();
    reserve_standard_descriptors();

    /* There will be a socket for each live process of the program. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
