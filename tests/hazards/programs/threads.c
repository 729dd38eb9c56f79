/* Programs whose threads allocate at awkward moments. */
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>

#include "scenario.h"

static void *_Atomic exchange[64];

static NOINLINE void *allocate_to_pass_on(size_t size)
{
    return malloc(size);
}

/* Addresses are freed on one thread and given out again on another, all the time. */
static void *pass_blocks(void *number)
{
    unsigned seed = (long)number;
    for (int i = 0; i < 10000; i++) {
        size_t size = i % 50 ? 1 + rand_r(&seed) % 2000 : 100000;
        free(atomic_exchange(&exchange[rand_r(&seed) % 64], allocate_to_pass_on(size)));
    }
    return NULL;
}

static void free_across_threads(void)
{
    on_threads(16, pass_blocks);
    for (int i = 0; i < 64; i++)
        free(exchange[i]);
    hold_small();
}

static pthread_barrier_t all_here;

static void *allocate_with_all(void *unused)
{
    void *block = allocate_to_pass_on(20000);
    pthread_barrier_wait(&all_here);
    free(block);
    return NULL;
}

static void run_a_thousand_threads(void)
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 256 << 10);
    pthread_setattr_default_np(&small);
    pthread_barrier_init(&all_here, NULL, 1000);
    on_threads(1000, allocate_with_all);
    hold_small();
}

static pthread_key_t key;

/* Asks to be called again, and so runs after every other destructor. */
static void allocate_in_destructor(void *round)
{
    churn(5);
    if ((long)round < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(key, (char *)round + 1);
    else
        hold_large();
}

static void *set_key(void *unused)
{
    churn(1);
    pthread_setspecific(key, (void *)1);
    return NULL;
}

static void allocate_in_key_destructors(void)
{
    pthread_key_create(&key, allocate_in_destructor);
    on_threads(4, set_key);
    hold_small();
}

/* malloc is no cancellation point, although the write to a pipe is. */
static void *allocate_while_cancelled(void *passed)
{
    pthread_cancel(pthread_self());
    churn(3000);
    *(int *)passed = 1;
    pthread_testcancel();
    return NULL;
}

static void cancel_an_allocating_thread(void)
{
    pthread_t thread;
    void *result;
    int passed = 0;
    CHECK(pthread_create(&thread, NULL, allocate_while_cancelled, &passed) == 0);
    CHECK(pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED && passed);
    hold_small();
}

static void ignore(int signal)
{
}

static void allocate_under_a_fast_timer(void)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    churn(5000);
    hold_small();
}

static void *outlive_main(void *main_thread)
{
    pthread_join((pthread_t)main_thread, NULL);
    hold_small();
    return NULL;
}

static void end_main_thread_first(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, outlive_main, (void *)pthread_self()) == 0);
    pthread_exit(NULL);
}

static void *churn_for_ever(void *unused)
{
    for (;;)
        churn(10);
}

static void exit_while_threads_allocate(void)
{
    pthread_t thread;
    for (int i = 0; i < 3; i++)
        CHECK(pthread_create(&thread, NULL, churn_for_ever, NULL) == 0);
    hold_small();
}

static void *allocate_and_idle(void *unused)
{
    hold_large();
    rendezvous();
    return NULL;
}

static void idle_after_allocating(void)
{
    hold_small();
    rendezvous();
    on_threads(1, allocate_and_idle);
}

SCENARIOS(SCENARIO(free_across_threads), SCENARIO(run_a_thousand_threads),
          SCENARIO(allocate_in_key_destructors), SCENARIO(cancel_an_allocating_thread),
          SCENARIO(allocate_under_a_fast_timer), SCENARIO(end_main_thread_first),
          SCENARIO(exit_while_threads_allocate), SCENARIO(idle_after_allocating))
