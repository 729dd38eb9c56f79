/* Forks while other threads are in the heap, in stdio, and in a library with fork handlers. */
#include "expect.h"

#include "tests/libbfm/support/random.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>

void allocate_under_library_lock(void) __attribute__((weak));
const char *bfm_heap_check(void) __attribute__((weak));

static _Atomic(void *) slots[256];
static FILE *stream;

static void replace_a_block(void)
{
    static __thread uint64_t random;
    size_t size = random_below(&random, (size_t)16 << random_below(&random, 13));
    free(atomic_exchange(&slots[random_below(&random, COUNT(slots))], malloc(size)));
}

static void allocate_under_stream_lock(void)
{
    flockfile(stream);
    free(malloc(2 * MIB));
    funlockfile(stream);
}

static void flush_all_streams(void)
{
    fflush(NULL);
}

static void *repeat(void *action)
{
    for (unsigned round = 0; action; round++) {
        ((void (*)(void))action)();
        if (round % 64 == 0)
            usleep(1); /* these locks are not fair, and the forking thread needs its turn */
    }
    return NULL;
}

/* A thread's frozen locks do not stop the thread itself, so this works even before the heap's. */
static void allocate_in_handler(void)
{
    free(malloc(2 * MIB));
}

static void register_early(void)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
}

__attribute__((used, section(".preinit_array"))) static void (*preinit)(void) = register_early;

static void *use_heap_and_stdio(void *result)
{
    for (int i = 0; i < 200; i++)
        replace_a_block();
    fclose(fopen("/dev/null", "w"));
    return result;
}

static void be_the_child(void)
{
    pthread_t thread;
    alarm(30);
    use_heap_and_stdio(NULL);
    EXPECT(!pthread_create(&thread, NULL, use_heap_and_stdio, NULL) && !pthread_join(thread, NULL));
    const char *fault = bfm_heap_check();
    if (fault)
        dprintf(2, "%s\n", fault);
    _exit(fault != NULL);
}

int main(void)
{
    void (*actions[])(void) = {replace_a_block, replace_a_block, allocate_under_stream_lock,
                               flush_all_streams, allocate_under_library_lock};
    EXPECT((stream = fopen("/dev/null", "w")));
    for (size_t i = 0; i < COUNT(actions); i++) {
        pthread_t thread;
        EXPECT(!pthread_create(&thread, NULL, repeat, actions[i]));
    }
    for (int i = 0; i < 30; i++) {
        int status;
        pid_t child = fork();
        if (child == 0)
            be_the_child();
        EXPECT(waitpid(child, &status, 0) == child && status == 0);
    }
    _exit(0);
}
