#include "tracer/command/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/command/home.h"
#include "tracer/command/text.h"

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

pid_t launch(const char *path, char **command, const struct relay *relay)
{
    int errors[2];
    pid_t pid = pipe2(errors, O_CLOEXEC) == 0 ? fork() : -1;
    if (pid < 0)
        die_of_exec_error(command[0], errno);
    int error = 0;
    if (pid == 0) {
        relay_restore_signals(relay);
        execvp(path, command); /* which gives a script without "#!" to the shell */
        error = errno;
        _exit(write(errors[1], &error, sizeof error) < 0 ? EXIT_NOT_RUNNABLE : EXIT_NOT_FOUND);
    }
    close(errors[1]);
    if (read(errors[0], &error, sizeof error) == sizeof error) {
        waitpid(pid, NULL, 0);
        die_of_exec_error(command[0], error);
    }
    close(errors[0]);
    return pid;
}

int release_descriptors(int kept)
{
    int lowest = STDERR_FILENO + 1;
    dup2(kept, lowest);
    closefrom(lowest + 1);
    close(STDIN_FILENO);
    close(STDOUT_FILENO);
    reserve_standard_descriptors();

    /* There will be a socket for each live process of the program. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    return lowest;
}
