/* confined seccomp|mlockall|cancel: the heap in a process that has given things up. */
#include "expect.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#define ALLOW(name)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

static void allow_only_the_documented_calls(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
#ifdef SYS_mmap2
        ALLOW(mmap2),
#endif
        ALLOW(mmap),
        ALLOW(munmap),
        ALLOW(mremap),
        ALLOW(madvise),
        ALLOW(futex),
        ALLOW(prlimit64),
        ALLOW(getrusage),
        ALLOW(sched_getaffinity),
        ALLOW(clock_gettime),
        ALLOW(write),
        ALLOW(exit_group),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}));
}

static void use_every_layer(void)
{
    static void *blocks[1000];
    for (size_t size = 100; size < 100 * MIB; size *= 5) {
        size_t count = size * COUNT(blocks) < 20 * MIB ? COUNT(blocks) : 20 * MIB / size + 1;
        for (size_t i = 0; i < count; i++)
            blocks[i] = memset(malloc(size), size % 3 == 1, size);
        for (size_t i = 0; i < count; i++)
            free(realloc(blocks[i], 2 * size));
    }
    EXPECT(!malloc(SIZE_MAX / 4));
    malloc_trim(0);
}

/* Root has no limit. */
static void lock_all_as_a_user(void)
{
    EXPECT(!setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 * MIB, 8 * MIB}));
    EXPECT(getuid() || !setuid(65534));
    EXPECT(!mlockall(MCL_CURRENT | MCL_FUTURE));
}

static void *print_stats_though_cancelled(void *finished)
{
    pthread_cancel(pthread_self());
    malloc_stats();
    *(int *)finished = 1;
    pthread_testcancel();
    return NULL;
}

int main(int argc, char **argv)
{
    EXPECT(argc >= 2);
    if (!strcmp(argv[1], "seccomp")) {
        allow_only_the_documented_calls();
        use_every_layer();
    } else if (!strcmp(argv[1], "mlockall")) {
        if (argc > 2)
            free(malloc(1));
        lock_all_as_a_user();
        for (int i = 0; i < 3000; i++)
            EXPECT(malloc(1000));
    } else {
        pthread_t thread;
        void *result;
        int finished = 0;
        EXPECT(!pthread_create(&thread, NULL, print_stats_though_cancelled, &finished));
        EXPECT(!pthread_join(thread, &result) && result == PTHREAD_CANCELED && finished);
    }
    return 0;
}
