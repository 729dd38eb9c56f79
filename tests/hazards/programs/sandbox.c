/* Programs that confine themselves. A system call that they did not foresee kills them. */
#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "scenario.h"

#define ALLOW(name)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

#define FILTER(...)                                                                                \
    {                                                                                              \
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)), __VA_ARGS__,        \
            BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)                                    \
    }

#define FOR_A_HEAP                                                                                 \
    ALLOW(brk), ALLOW(mmap), ALLOW(munmap), ALLOW(mremap), ALLOW(mprotect), ALLOW(madvise),        \
        ALLOW(futex), ALLOW(getrandom), ALLOW(clock_gettime), ALLOW(exit_group)

#define FOR_FILES ALLOW(openat), ALLOW(read), ALLOW(write), ALLOW(close), ALLOW(newfstatat)

#define FOR_THREADS                                                                                \
    ALLOW(clone), ALLOW(clone3), ALLOW(rseq), ALLOW(set_robust_list), ALLOW(rt_sigaction),         \
        ALLOW(rt_sigprocmask), ALLOW(exit), ALLOW(sched_getaffinity)

typedef long system_call(long number, ...);

static void confine(system_call *call, struct sock_filter *code, size_t length)
{
    struct sock_fprog program = {length, code};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    if (call)
        CHECK(call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &program) == 0);
    else
        CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

static void allow_only_a_heap(void)
{
    struct sock_filter code[] = FILTER(FOR_A_HEAP, ALLOW(rt_sigprocmask));
    confine(syscall, code, COUNT(code));
    churn(3000);
    hold_small();
}

/* As with a system call in assembly, no wrapper sees this filter. */
static void confine_unseen(void)
{
    struct sock_filter code[] =
        FILTER(FOR_A_HEAP, FOR_FILES, ALLOW(rt_sigprocmask), ALLOW(fstat), ALLOW(getpid),
               ALLOW(gettid), ALLOW(prlimit64), ALLOW(getrusage), ALLOW(sched_getaffinity));
    confine(dlsym(dlopen("libc.so.6", RTLD_NOW), "syscall"), code, COUNT(code));
    churn(3000);
    hold_small();
}

static pthread_barrier_t all_here;

static void *allocate_with_all(void *unused)
{
    churn(2);
    pthread_barrier_wait(&all_here);
    return NULL;
}

static void start_threads(void)
{
    struct sock_filter code[] = FILTER(FOR_A_HEAP, FOR_FILES, FOR_THREADS);
    confine(NULL, code, COUNT(code));
    pthread_barrier_init(&all_here, NULL, 50);
    on_threads(50, allocate_with_all);
    hold_small();
}

static void load_a_library(void)
{
    struct sock_filter code[] =
        FILTER(FOR_A_HEAP, FOR_FILES, ALLOW(rt_sigprocmask), ALLOW(getcwd), ALLOW(fstat));
    char *slash = strrchr(arguments[0], '/');
    *slash = '\0';
    CHECK(chdir(arguments[0]) == 0);
    memcpy(slash - 1, "./", 2);
    confine(NULL, code, COUNT(code));
    CHECK(dlopen(slash - 1, RTLD_NOW));
    hold_small();
}

static void fork_a_child(void)
{
    struct sock_filter code[] = FILTER(FOR_A_HEAP, FOR_FILES, FOR_THREADS, ALLOW(wait4));
    confine(NULL, code, COUNT(code));
    pid_t child = fork();
    hold_small();
    if (child != 0)
        CHECK(status_of(child) == 0);
}

/* The kernel refuses the first two filters, and the third forbids nothing of the tracer's. */
static void probe_and_fork(void)
{
    struct sock_filter invalid[] = {BPF_STMT(BPF_RET | BPF_K, 0), BPF_STMT(0xffff, 0)};
    struct sock_filter mild[] = {BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, NULL) == -1 && errno == EFAULT);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){2, invalid}) == -1);
    confine(syscall, mild, COUNT(mild));
    pid_t child = fork();
    hold_small();
    if (child != 0)
        CHECK(status_of(child) == 0);
}

/* Root would be exempt from the limit. */
static void lock_all_memory(void)
{
    CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 << 20, 8 << 20}) == 0);
    CHECK(getuid() != 0 || setuid(65534) == 0);
    CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    for (int i = 0; i < 2000; i++)
        CHECK(sink = malloc(SMALL_BYTES));
}

SCENARIOS(SCENARIO(allow_only_a_heap), SCENARIO(confine_unseen), SCENARIO(start_threads),
          SCENARIO(load_a_library), SCENARIO(fork_a_child), SCENARIO(probe_and_fork),
          SCENARIO(lock_all_memory))
