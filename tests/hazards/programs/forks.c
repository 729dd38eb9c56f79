/* Programs that fork or exit while signals arrive, or while blocks come and go. */
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>

#include "scenario.h"

#define FORKS 40

static atomic_int forks;

static void fork_once(void)
{
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    while (waitpid(child, NULL, 0) != child)
        CHECK(errno == EINTR);
    forks++;
}

/* Most of these sizes need the heap's locks. */
static void replace_a_block(void)
{
    static void *blocks[500];
    static unsigned seed;
    void **place = &blocks[rand_r(&seed) % COUNT(blocks)];
    free(*place);
    *place = malloc(rand_r(&seed) % 100000);
}

static sem_t answered;
static atomic_int world_is_stopped;

static void stand_still(int signal)
{
    int saved_errno = errno;
    sem_post(&answered);
    while (world_is_stopped)
        usleep(50);
    sem_post(&answered);
    errno = saved_errno;
}

static void *allocate_or_fork(void *is_forker)
{
    for (;;)
        is_forker ? fork_once() : replace_a_block();
}

static void fork_while_a_collector_stops_threads(void)
{
    pthread_t threads[2];
    sem_init(&answered, 0, 0);
    signal(SIGUSR1, stand_still);
    hold_small();
    for (long i = 0; i < 2; i++)
        CHECK(pthread_create(&threads[i], NULL, allocate_or_fork, (void *)i) == 0);
    while (forks < FORKS) {
        usleep(200);
        world_is_stopped = 1;
        for (int i = 0; i < 2; i++)
            CHECK(pthread_kill(threads[i], SIGUSR1) == 0 && sem_wait(&answered) == 0);
        world_is_stopped = 0;
        CHECK(sem_wait(&answered) == 0 && sem_wait(&answered) == 0);
    }
}

static void soon(void (*handler)(int))
{
    signal(SIGALRM, handler);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 300}}, NULL);
}

static void fork_again(int signal)
{
    fork_once();
    if (forks < FORKS)
        soon(fork_again);
}

static void fork_in_a_handler_that_interrupts_malloc(void)
{
    hold_small();
    for (soon(fork_again); forks < FORKS;)
        replace_a_block();
}

static void leave(int signal)
{
    exit(0);
}

static void exit_in_a_handler_that_interrupts_malloc(void)
{
    hold_small();
    for (int i = 0; i < FORKS / 2; i++) {
        pid_t child = fork();
        if (child == 0)
            for (soon(leave);;)
                replace_a_block();
        CHECK(status_of(child) == 0);
    }
}

static void *cache;

static NOINLINE void fill_for_parent(void)
{
    cache = malloc(LARGE_BYTES);
}

static NOINLINE void fill_for_child(void)
{
    cache = malloc(LARGE_BYTES);
}

static void drop_cache(void)
{
    free(cache);
}

/* Like a library's constructor, it runs before the tracer's. */
static void register_first(int argc, char **argv)
{
    if (strcmp(argv[1], "fork_with_early_handlers") == 0)
        pthread_atfork(drop_cache, NULL, fill_for_child);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const first)(int, char **) = register_first;

static void fork_with_early_handlers(void)
{
    fill_for_parent();
    fork_once();
}

#define MOST_BLOCKS 100000

static void *blocks[MOST_BLOCKS];
static atomic_int held;

static NOINLINE void *add_block(void)
{
    return malloc(100);
}

static void *grow_and_shrink(void *unused)
{
    for (;;) {
        for (; held < MOST_BLOCKS; held++)
            blocks[held] = add_block();
        for (; held > 0; held--)
            free(blocks[held - 1]);
    }
}

/* Each child prints its pid, and how many blocks it has. */
static void fork_while_blocks_are_counted(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, grow_and_shrink, NULL) == 0);
    for (int i = 0; i < 6; i++) {
        usleep(3000);
        pid_t child = fork();
        if (child == 0) {
            blocks[0] = malloc(1); /* a child that never allocates has no trace */
            _exit(dprintf(STDOUT_FILENO, "%d %d\n", getpid(), held) < 0);
        }
        CHECK(status_of(child) == 0);
    }
}

SCENARIOS(SCENARIO(fork_once), SCENARIO(fork_while_a_collector_stops_threads),
          SCENARIO(fork_in_a_handler_that_interrupts_malloc),
          SCENARIO(exit_in_a_handler_that_interrupts_malloc), SCENARIO(fork_with_early_handlers),
          SCENARIO(fork_while_blocks_are_counted))
