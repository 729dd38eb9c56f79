/* Leaves blocks behind in the way that the first argument names. Each comes from a function whose
 * name starts with `lost_` or `kept_`, by what a scan at exit should say of it. */
#include <error.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))
/* The line number keeps the compiler from merging these functions into one. */
#define ALLOCATOR(name)                                                                            \
    NOINLINE static void *name(size_t size)                                                        \
    {                                                                                              \
        __asm__ volatile("" : : "r"(__LINE__));                                                    \
        return memset(malloc(size), 0, size);                                                      \
    }

ALLOCATOR(lost_plainly)
ALLOCATOR(lost_large)
ALLOCATOR(lost_root)
ALLOCATOR(lost_below_root)
ALLOCATOR(lost_in_cycle)
ALLOCATOR(lost_with_freed_holder)
ALLOCATOR(lost_beside_end_pointer)
ALLOCATOR(lost_with_unmapped_holder)
ALLOCATOR(lost_by_finished_thread)
ALLOCATOR(lost_by_waiting_thread)
ALLOCATOR(kept_by_global)
ALLOCATOR(kept_by_interior_pointer)
ALLOCATOR(kept_by_other_block)
ALLOCATOR(kept_by_mapping)
ALLOCATOR(kept_by_tls)
ALLOCATOR(kept_by_key)
ALLOCATOR(kept_by_stack)
ALLOCATOR(kept_by_register)

struct node {
    struct node *left, *right;
};

void *volatile globals[8];
__thread void *volatile in_tls;
static pthread_key_t key;
static sem_t ready;

NOINLINE static struct node *tree(int depth)
{
    struct node *node = lost_below_root(48);
    if (depth > 1) {
        node->left = tree(depth - 1);
        node->right = tree(depth - 1);
    }
    return node;
}

NOINLINE static void structures(void)
{
    for (int i = 0; i < 10; i++)
        lost_plainly(100);
    lost_large(3 << 20);
    struct node *below = tree(5);
    ((struct node *)lost_root(64))->left = below;

    struct node *first = lost_in_cycle(32);
    first->left = lost_in_cycle(32);
    first->left->left = first;

    struct node *holder = malloc(200);
    holder->right = lost_with_freed_holder(72);
    free(holder);
    globals[0] = malloc(200);

    char *buffer = globals[1] = kept_by_global(256);
    globals[2] = buffer + 256;
    lost_beside_end_pointer(256);
    globals[3] = (char *)kept_by_interior_pointer(1000) + 500;
    ((struct node *)buffer)->left = kept_by_other_block(40);
}

static void **map_page(void)
{
    return mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

NOINLINE static void sealed_mapping(void)
{
    void **sealed = map_page();
    sealed[9] = kept_by_mapping(88);
    mprotect(sealed, 4096, PROT_READ);
    lost_plainly(100);
}

NOINLINE static void mappings(void)
{
    void **gone = map_page();
    map_page()[7] = kept_by_mapping(88);
    gone[0] = lost_with_unmapped_holder(99);
    munmap(gone, 4096);

    char *guarded = globals[4] = aligned_alloc(4096, 16384);
    mprotect(guarded + 4096, 4096, PROT_NONE);
    *(void **)(guarded + 8192) = kept_by_other_block(40);
}

/* Leaves the pointer far below the frames that will be live later. */
NOINLINE static void lose_deep_down(void *(*allocate)(size_t))
{
    void *volatile room[2048];
    room[0] = allocate(120);
    (void)room[0];
}

static void *finishing(void *unused)
{
    void *volatile room[2048];
    room[0] = lost_by_finished_thread(130);
    return room[0] ? unused : NULL;
}

static void *waiting(void *unused)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    lose_deep_down(lost_by_waiting_thread);
    void *volatile local = kept_by_stack(140);
    in_tls = kept_by_tls(150);
    pthread_setspecific(key, kept_by_key(160));
    sem_post(&ready);
    while (local)
        pause();
    return unused;
}

static void *spinning(void *unused)
{
    void *block = kept_by_register(170);
    sem_post(&ready);
    for (;;)
        __asm__ volatile("" : "+r"(block));
    return unused;
}

NOINLINE static void threads(void)
{
    pthread_t thread;
    pthread_key_create(&key, NULL);
    for (int i = 0; i < 3; i++) {
        pthread_create(&thread, NULL, i < 2 ? waiting : spinning, NULL);
        sem_wait(&ready);
    }
    pthread_create(&thread, NULL, finishing, NULL);
    pthread_join(thread, NULL);
    in_tls = kept_by_tls(150);
}

NOINLINE static void exit_from_within(const char *how)
{
    lost_plainly(100);
    void *volatile local = kept_by_stack(140);
    if (strcmp(how, "error") == 0)
        error(7, 0, "giving up");
    if (strcmp(how, "quick_exit") == 0)
        quick_exit(7);
    if (strcmp(how, "bare-exit") == 0)
        syscall(SYS_exit_group, 7);
    if (strcmp(how, "killed") == 0)
        raise(SIGKILL);
    if (strcmp(how, "no-descriptors") == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3});
    if (strcmp(how, "_exit") == 0)
        _exit(local ? 7 : 1);
    exit(local ? 7 : 1);
}

static void exit_on_arrival(int signal)
{
    exit(7);
}

/* The frame of this function lies below the stack on which the program ends. */
NOINLINE static void switch_to(stack_t stack, const char *how)
{
    static ucontext_t here, there;
    void *volatile local = kept_by_stack(140);
    if (strcmp(how, "signal-stack") == 0) {
        sigaltstack(&stack, NULL);
        sigaction(SIGUSR1,
                  &(struct sigaction){.sa_handler = exit_on_arrival, .sa_flags = SA_ONSTACK}, NULL);
        raise(SIGUSR1);
    }
    getcontext(&there);
    there.uc_stack = stack;
    makecontext(&there, (void (*)(void))exit_on_arrival, 1, 0);
    swapcontext(&here, &there);
    free(local);
}

NOINLINE static void exit_on_inner_stack(const char *how)
{
    char stack[1 << 16];
    switch_to((stack_t){.ss_sp = stack, .ss_size = sizeof stack}, how);
}

int main(int count, char **arguments)
{
    const char *kind = arguments[count - 1];
    sem_init(&ready, 0, 0);
    if (strcmp(kind, "structures") == 0)
        structures();
    else if (strcmp(kind, "mappings") == 0)
        mappings();
    else if (strcmp(kind, "sealed") == 0)
        sealed_mapping();
    else if (strcmp(kind, "threads") == 0)
        threads();
    else if (strstr(kind, "-stack"))
        exit_on_inner_stack(kind);
    else
        exit_from_within(kind);
    return 7;
}
