#include "tracer/emit/transport/spawn.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "tracer/emit/base/settings.h"
#include "tracer/emit/transport/tracing.h"

#define BESIDE_LIBRARY "bfm/bfm-account"
#define STACK_BYTES    (32 << 10)

/* The two short-lived processes share our memory, and we stand still while they run. */
struct launch {
    _Alignas(16) char middle_stack[STACK_BYTES];
    _Alignas(16) char accountant_stack[STACK_BYTES];
    struct wire_control *control;
    int error;
    char path[PATH_MAX + sizeof BESIDE_LIBRARY];
    char message[PATH_MAX + 64];
    char segment_id[24];
    char *environment[];
};

static void find_program(char *path)
{
    const char *chosen = settings_variable("BFM_ACCOUNTANT");
    struct dl_find_object self;
    if (*chosen) {
        memcpy(path, chosen, strnlen(chosen, PATH_MAX));
        return;
    }
    if (_dl_find_object(&settings, &self) != 0 || !realpath(self.dlfo_link_map->l_name, path))
        path[0] = '\0';
    char *slash = strrchr(path, '/');
    memcpy(slash ? slash + 1 : path, BESIDE_LIBRARY, sizeof BESIDE_LIBRARY);
}

static size_t count_variables(void)
{
    size_t count = 0;
    while (environ[count])
        count++;
    return count;
}

static bool is_for_the_program_alone(const char *variable)
{
    static const char *const names[] = {"LD_PRELOAD=", "LD_AUDIT=", "LD_DEBUG="};
    for (size_t i = 0; i < COUNT(names); i++)
        if (strncmp(variable, names[i], strlen(names[i])) == 0)
            return true;
    return false;
}

static void copy_environment(char **copy, size_t count)
{
    for (size_t i = 0; i < count && environ[i]; i++)
        if (!is_for_the_program_alone(environ[i]))
            *copy++ = environ[i];
}

static void replace_descriptors(void)
{
    struct rlimit limit;
    if (syscall(SYS_close_range, 0, UINT_MAX, 0) != 0 && getrlimit(RLIMIT_NOFILE, &limit) == 0)
        for (rlim_t fd = 0; fd <= limit.rlim_cur && fd < 1 << 16; fd++)
            close_file((int)fd);
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        open_file("/dev/null", O_RDWR);
}

static int become_accountant(void *argument)
{
    struct launch *launch = argument;
    char *arguments[] = {"bfm-account", launch->segment_id, NULL};
    atomic_store(&launch->control->accountant_pid, (int32_t)syscall(SYS_getpid));
    syscall(SYS_setsid);
    replace_descriptors();
    syscall(SYS_execve, launch->path, arguments, launch->environment);
    launch->error = errno;
    return 127;
}

/* Ends at once, and so leaves the accountant an orphan. */
static int be_middle_process(void *argument)
{
    struct launch *launch = argument;
    if (clone(become_accountant, launch->accountant_stack + STACK_BYTES,
              CLONE_VM | CLONE_VFORK | SIGCHLD, launch) < 0)
        launch->error = errno;
    return 0;
}

static void run_middle_process(struct launch *launch)
{
    char *stack = launch->middle_stack + STACK_BYTES;
    int pid = clone(be_middle_process, stack, CLONE_VM | CLONE_VFORK, launch);
    /* An emulator may know no child without a signal. */
    if (pid < 0 && errno == EINVAL)
        pid = clone(be_middle_process, stack, CLONE_VM | CLONE_VFORK | SIGCHLD, launch);
    if (pid < 0)
        launch->error = errno;
    else
        syscall(SYS_wait4, pid, NULL, __WALL, NULL);
}

static void launch_unseen(struct launch *launch)
{
    /* A subreaper would adopt the orphan. */
    int is_subreaper = 0;
    syscall(SYS_prctl, PR_GET_CHILD_SUBREAPER, &is_subreaper);
    uint64_t mask = block_all_signals();
    if (is_subreaper)
        syscall(SYS_prctl, PR_SET_CHILD_SUBREAPER, 0UL);
    run_middle_process(launch);
    if (is_subreaper)
        syscall(SYS_prctl, PR_SET_CHILD_SUBREAPER, 1UL);
    restore_signals(mask);
}

bool spawn_accountant(struct wire_control *control)
{
    size_t variables = count_variables();
    size_t bytes = sizeof(struct launch) + (variables + 1) * sizeof(char *);
    struct launch *launch =
        raw_mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (launch == MAP_FAILED) {
        tracing_abandon("no memory to start the accountant", NULL);
        return false;
    }
    launch->control = control;
    find_program(launch->path);
    append_number(launch->segment_id, (unsigned long)control->segment_ids[0], 10);
    copy_environment(launch->environment, variables);
    launch_unseen(launch);

    bool started = launch->error == 0;
    if (!started) {
        stpcpy(stpcpy(stpcpy(launch->message, "cannot start "), launch->path), ": ");
        tracing_abandon(launch->message, strerrordesc_np(launch->error));
    }
    syscall(SYS_munmap, launch, bytes);
    return started;
}
