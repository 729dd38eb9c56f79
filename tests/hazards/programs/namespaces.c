/* Programs that move to a new IPC namespace while they run, as a sandbox does. */
#include <sched.h>
#include <sys/shm.h>

#include "scenario.h"

#define THREADS 8

static pthread_barrier_t all_here;

static void *allocate_with_all(void *unused)
{
    hold_large();
    pthread_barrier_wait(&all_here);
    return NULL;
}

static void run_threads(void)
{
    pthread_barrier_init(&all_here, NULL, THREADS);
    on_threads(THREADS, allocate_with_all);
}

static void start_threads(void)
{
    hold_small();
    CHECK(unshare(CLONE_NEWIPC) == 0);
    run_threads();
}

/* The tracer's next segment gets the id that `other` has in the old namespace. */
static void start_threads_beside_other_memory(void)
{
    hold_small();
    int other = shmget(IPC_PRIVATE, 1 << 20, 0600);
    const char *memory = shmat(other, NULL, 0);
    CHECK(other > 0 && unshare(CLONE_NEWIPC) == 0);
    for (int id = 0; id < other; id++)
        CHECK(shmget(IPC_PRIVATE, 1, 0600) == id);
    run_threads();
    for (int i = 0; i < 1 << 20; i++)
        CHECK(memory[i] == 0);
}

static void fork_a_child(void)
{
    CHECK(unshare(CLONE_NEWIPC) == 0);
    pid_t child = fork();
    if (child == 0) {
        churn(2000);
        exit(0);
    }
    CHECK(status_of(child) == 0);
    hold_small();
}

SCENARIOS(SCENARIO(start_threads), SCENARIO(start_threads_beside_other_memory),
          SCENARIO(fork_a_child))
