/* Makes threads in every way. A function whose name begins with "keep" leaves STACKS stacks. */
#include <initializer_list>
#include <semaphore.h>
#include <thread>
#include <threads.h>

#include "scenario.h"

#define STACKS      5
#define STACK_BYTES (256 << 10)

static sem_t go_on;

static void *end_at_once(void *result)
{
    return result;
}

static void *end_by_exit(void *result)
{
    pthread_exit(result);
}

static void *end_when_told(void *result)
{
    CHECK(sem_wait(&go_on) == 0);
    return result;
}

static void *detach_self(void *result)
{
    CHECK(pthread_detach(pthread_self()) == 0);
    return result;
}

static int end_c11(void *)
{
    return -7;
}

static void await_solitude(void)
{
    for (int threads = 0; threads != 1; usleep(200)) {
        char line[256];
        FILE *status = fopen("/proc/self/status", "r");
        while (fgets(line, sizeof line, status))
            sscanf(line, "Threads: %d", &threads);
        fclose(status);
    }
}

static pthread_t start(void *(*routine)(void *), const pthread_attr_t *attributes = NULL)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, attributes, routine, &go_on) == 0);
    return thread;
}

extern "C" {

static NOINLINE void keep_unjoined(void)
{
    start(end_at_once);
}

static NOINLINE void keep_unjoined_c11(void)
{
    thrd_t thread;
    CHECK(thrd_create(&thread, end_c11, NULL) == thrd_success);
}

static NOINLINE void keep_unjoined_cxx(void)
{
    sink = new std::thread([] {});
}

static NOINLINE void keep_after_failed_joins(void)
{
    pthread_t thread = start(end_when_told);
    struct timespec past = {1, 0};
    CHECK(pthread_tryjoin_np(thread, NULL) == EBUSY);
    CHECK(pthread_timedjoin_np(thread, NULL, &past) == ETIMEDOUT);
    sem_post(&go_on);
}

static NOINLINE void keep_running_detached(void)
{
    CHECK(pthread_detach(start(end_when_told)) == 0);
}

static NOINLINE void join_in_every_way(void)
{
    void *result;
    struct timespec far = {time(NULL) + 1000, 0};
    CHECK(pthread_join(start(end_at_once), &result) == 0 && result == &go_on);
    CHECK(pthread_timedjoin_np(start(end_by_exit), &result, &far) == 0 && result == &go_on);
    CHECK(pthread_clockjoin_np(start(end_at_once), NULL, CLOCK_REALTIME, &far) == 0);
    for (pthread_t thread = start(end_at_once); pthread_tryjoin_np(thread, NULL) != 0;)
        usleep(100);
    pthread_t cancelled = start(end_when_told);
    CHECK(pthread_cancel(cancelled) == 0);
    CHECK(pthread_join(cancelled, &result) == 0 && result == PTHREAD_CANCELED);
    thrd_t thread;
    int number;
    CHECK(thrd_create(&thread, end_c11, NULL) == thrd_success);
    CHECK(thrd_join(thread, &number) == thrd_success && number == -7);
    std::thread([] {}).join();
}

static NOINLINE void detach_in_every_way(void)
{
    pthread_attr_t detached;
    pthread_attr_init(&detached);
    pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED);
    start(end_by_exit, &detached);
    start(detach_self);
    CHECK(pthread_detach(start(end_when_told)) == 0);
    sem_post(&go_on);
    pthread_t ended = start(end_at_once);
    await_solitude();
    CHECK(pthread_detach(ended) == 0);
    thrd_t thread;
    CHECK(thrd_create(&thread, end_c11, NULL) == thrd_success);
    CHECK(thrd_detach(thread) == thrd_success);
    std::thread([] {}).detach();
}

static NOINLINE void give_a_stack(void)
{
    pthread_attr_t given;
    pthread_attr_init(&given);
    pthread_attr_setstack(&given, aligned_alloc(4096, STACK_BYTES), STACK_BYTES);
    start(end_at_once, &given);
}
}

int main()
{
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_BYTES);
    pthread_setattr_default_np(&small);
    sem_init(&go_on, 0, 0);
    for (auto play : {join_in_every_way, keep_unjoined, keep_unjoined_c11, keep_unjoined_cxx,
                      keep_after_failed_joins, give_a_stack, detach_in_every_way}) {
        for (int i = 0; i < STACKS; i++)
            play();
        await_solitude();
    }
    for (int i = 0; i < STACKS; i++)
        keep_running_detached();
}
