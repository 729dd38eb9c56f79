/* Services that gain memory for long enough to be suspects at their exit. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "scenario.h"

#define REQUESTS      50
#define REQUEST_BYTES 40000

static void *volatile table[REQUESTS];
static void *volatile *holders = table;
static uintptr_t tag;

static NOINLINE void lose_request(int request)
{
    CHECK(sink = malloc(REQUEST_BYTES));
    sink = NULL;
}

static NOINLINE void keep_request(int request)
{
    holders[request] = (void *)((uintptr_t)malloc(REQUEST_BYTES) | tag);
}

static void free_request(int request)
{
    churn(1);
}

static void serve(void (*handle)(int request))
{
    for (int request = 0; request < REQUESTS; request++) {
        handle(request);
        usleep(10000);
    }
}

static void leaks(void)
{
    serve(lose_request);
}

static void leaks_until__exit(void)
{
    leaks();
    _exit(0);
}

static void frees(void)
{
    serve(free_request);
}

static void keeps(void)
{
    serve(keep_request);
}

static NOINLINE void link_request(int request)
{
    void **node = calloc(1, REQUEST_BYTES);
    *node = table[0];
    table[0] = node;
}

static void drops_a_list(void)
{
    serve(link_request);
    table[0] = NULL;
}

static void keeps_with_tags(void)
{
    tag = (uintptr_t)(UINT64_C(0xfffc) << 48);
    keeps();
}

static void keep_in_mapping(int sharing, int advice)
{
    void *pages = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED && madvise(pages, 1 << 20, advice) == 0);
    holders = pages;
    keeps();
}

static void keeps_in_shared_memory(void)
{
    keep_in_mapping(MAP_SHARED, MADV_NORMAL);
}

static void keeps_from_children(void)
{
    keep_in_mapping(MAP_PRIVATE, MADV_DONTFORK);
}

static void keeps_in_shared_memory_from_children(void)
{
    keep_in_mapping(MAP_SHARED, MADV_DONTFORK);
}

static void keeps_in_wiped_memory(void)
{
    keep_in_mapping(MAP_PRIVATE, MADV_WIPEONFORK);
}

static void complain(void)
{
    _exit(98);
}

static void on_child(int number)
{
    complain();
}

static void *wait_forever(void *unused)
{
    poll(NULL, 0, -1);
    complain();
    return unused;
}

static void find_no_child(void)
{
    CHECK(waitpid(-1, NULL, WNOHANG | __WALL) == -1 && errno == ECHILD);
}

static void leaks_and_watches(void)
{
    pthread_t thread;
    signal(SIGCHLD, on_child);
    pthread_atfork(complain, complain, complain);
    atexit(find_no_child);
    CHECK(pthread_create(&thread, NULL, wait_forever, NULL) == 0);
    fputs("said once", stdout);
    leaks();
}

static bool kernel_has_handler_for(int number)
{
    uintptr_t action[8] = {0};
    CHECK(syscall(SYS_rt_sigaction, number, NULL, action, 8) == 0);
    return action[0] != (uintptr_t)SIG_DFL;
}

static void leak_until_watched(void)
{
    while (!kernel_has_handler_for(SIGTERM))
        leaks();
    CHECK(signal(SIGTERM, SIG_DFL) == SIG_DFL);
}

static void leaks_until_a_signal(void)
{
    leak_until_watched();
    (void)raise(SIGTERM);
    complain();
}

static void leaks_and_then_makes_a_thread(void)
{
    pthread_t thread;
    leak_until_watched();
    CHECK(pthread_create(&thread, NULL, wait_forever, NULL) == 0);
    leaks();
    CHECK(!kernel_has_handler_for(SIGTERM));
}

static void forbid(long call)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(code), code}) == 0);
}

/* The argument says whether the filter forbids a call of the scan's, or another. */
static void forbid_by_argument(void)
{
    forbid(strcmp(arguments[0], "strict") == 0 ? SYS_getdents64 : SYS_reboot);
}

static void leaks_in_own_sandbox(void)
{
    forbid_by_argument();
    leaks();
}

static void leaks_in_inherited_sandbox(void)
{
    forbid_by_argument();
    execl("/proc/self/exe", "sandboxed", "leaks", NULL);
    CHECK(!"exec");
}

SCENARIOS(SCENARIO(leaks), SCENARIO(leaks_until__exit), SCENARIO(frees), SCENARIO(drops_a_list),
          SCENARIO(leaks_until_a_signal), SCENARIO(leaks_and_then_makes_a_thread), SCENARIO(keeps),
          SCENARIO(keeps_with_tags), SCENARIO(keeps_in_shared_memory),
          SCENARIO(keeps_from_children), SCENARIO(keeps_in_shared_memory_from_children),
          SCENARIO(keeps_in_wiped_memory), SCENARIO(leaks_and_watches),
          SCENARIO(leaks_in_own_sandbox), SCENARIO(leaks_in_inherited_sandbox))
