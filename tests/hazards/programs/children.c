/* Programs that make processes, and look at which they have. */
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "scenario.h"

static atomic_bool done;

static void *fork_or_allocate(void *number)
{
    if ((long)number >= 2) {
        while (!done)
            churn(10);
        return NULL;
    }
    for (int i = 0; i < 8; i++) {
        pid_t child = fork();
        if (child == 0) {
            churn(20);
            hold_large();
            _exit(7);
        }
        CHECK(WEXITSTATUS(status_of(child)) == 7);
    }
    done = 1;
    return NULL;
}

static void fork_while_threads_allocate(void)
{
    on_threads(5, fork_or_allocate);
    hold_small();
}

static NOINLINE void hold_in_child(void)
{
    hold_large();
}

static NOINLINE void *allocate_for_child_to_free(void)
{
    return malloc(LARGE_BYTES);
}

static void fork_two_generations(void)
{
    hold_small();
    void *inherited = allocate_for_child_to_free();
    pid_t child = fork();
    if (child == 0) {
        free(inherited);
        hold_in_child();
        pid_t grandchild = fork();
        if (grandchild == 0)
            hold_in_child();
        else
            printf("%d %d %d\n", getppid(), getpid(), grandchild);
        exit(grandchild ? status_of(grandchild) : 0);
    }
    CHECK(status_of(child) == 0);
}

static void allocate_in_handler(void)
{
    churn(3);
}

static void fork_with_handlers_that_allocate(void)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    CHECK(status_of(child) == 0);
    hold_small();
}

/* No fork handler runs, so the child still has the parent's shared memory. */
static void fork_without_handlers(void)
{
    churn(10);
    pid_t child = _Fork();
    if (child == 0) {
        churn(500);
        hold_in_child();
        _exit(3);
    }
    hold_small();
    CHECK(WEXITSTATUS(status_of(child)) == 3);
}

static void daemonise(void)
{
    hold_small();
    int input = dup(STDIN_FILENO);
    CHECK(daemon(0, 0) == 0);
    hold_large();
    FILE *file = fopen(arguments[0], "w");
    CHECK(file && fprintf(file, "%d\n", getpid()) > 0 && fclose(file) == 0);
    char byte;
    CHECK(read(input, &byte, 1) >= 0);
}

static void start_programs(void)
{
    char *words[] = {"sh", "-c", "echo child; exit 5", NULL};
    churn(10);
    pid_t child = vfork();
    if (child == 0) {
        execv("/bin/sh", words);
        _exit(127);
    }
    CHECK(WEXITSTATUS(status_of(child)) == 5);
    child = vfork();
    if (child == 0)
        _exit(6);
    CHECK(WEXITSTATUS(status_of(child)) == 6);
    CHECK(posix_spawn(&child, "/bin/sh", NULL, NULL, words, environ) == 0);
    CHECK(WEXITSTATUS(status_of(child)) == 5);
    CHECK(WEXITSTATUS(system(words[2])) == 5);
    FILE *pipe = popen(words[2], "r");
    char line[16];
    CHECK(fgets(line, sizeof line, pipe) && !fgets(line, sizeof line, pipe));
    CHECK(WEXITSTATUS(pclose(pipe)) == 5);
    CHECK(execl("/no/such/program", "none", NULL) < 0 && errno == ENOENT);
    hold_small();
}

static volatile sig_atomic_t deaths;

static void count_death(int signal)
{
    deaths++;
}

static void wait_for_all_children(void)
{
    signal(SIGCHLD, count_death);
    churn(100);
    CHECK(waitpid(-1, NULL, __WALL) < 0 && errno == ECHILD && deaths == 0);
    if (fork() == 0) {
        churn(10);
        _exit(0);
    }
    int reaped = 0;
    while (waitpid(-1, NULL, __WALL) > 0)
        reaped++;
    CHECK(errno == ECHILD && reaped == 1 && deaths == 1);
    hold_small();
}

static void reap_until_none_is_left(void)
{
    churn(10);
    alarm(10);
    while (wait(NULL) > 0)
        continue;
}

/* As the first process of a container does. The next image's accountant is such an orphan. */
static void adopt_orphans_and_exec(void)
{
    CHECK(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
    CHECK(execl("/proc/self/exe", "children", "reap_until_none_is_left", NULL) == 0);
}

static int count_entries(const char *path)
{
    int count = 0;
    DIR *directory = opendir(path);
    for (struct dirent *entry; (entry = readdir(directory));)
        count += entry->d_name[0] != '.';
    closedir(directory);
    return count;
}

static void stay_single_threaded(void)
{
    hold_small();
    CHECK(count_entries("/proc/self/task") == 1);
    /* The kernel refuses this to a process with threads. */
    printf("%d\n", unshare(CLONE_THREAD));
}

static void print_signal_state(void)
{
    hold_small();
    sigset_t blocked, pending;
    sigprocmask(SIG_SETMASK, NULL, &blocked);
    sigpending(&pending);
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) == 0)
            printf("%d: %d %d %d %d\n", number, sigismember(&blocked, number),
                   sigismember(&pending, number), action.sa_handler == SIG_IGN,
                   action.sa_handler == SIG_DFL);
    }
}

SCENARIOS(SCENARIO(fork_while_threads_allocate), SCENARIO(fork_two_generations),
          SCENARIO(fork_with_handlers_that_allocate), SCENARIO(fork_without_handlers),
          SCENARIO(daemonise), SCENARIO(start_programs), SCENARIO(wait_for_all_children),
          SCENARIO(reap_until_none_is_left), SCENARIO(adopt_orphans_and_exec),
          SCENARIO(stay_single_threaded), SCENARIO(print_signal_state))
