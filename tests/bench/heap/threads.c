/* Patterns of several threads. Sizes are in bytes. */
#include "tests/bench/heap/pattern.h"

#include <err.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <unistd.h>

#define QUEUE_BATCH 256
#define QUEUE_SIZE  (16 * QUEUE_BATCH)

static const size_t *given;
static pthread_barrier_t barrier;
static sem_t finished;
static void **shared;

static void start_detached(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, body, argument) || pthread_detach(thread))
        errx(1, "cannot start a thread");
}

struct client {
    _Alignas(64) void **blocks;
    uint64_t random;
    size_t requests_left;
};

static void *serve_request(void *argument)
{
    struct client *client = argument;
    for (size_t i = given[2]; i--;) {
        void **slot = &client->blocks[random_below(&client->random, given[3])];
        free(*slot);
        *slot = touched_block(random_between(&client->random, 10, 1000));
    }
    if (--client->requests_left)
        start_detached(serve_request, client);
    else
        sem_post(&finished);
    return NULL;
}

/* threads, requests each, replacements in a request, blocks each: Larson and Krishnan's server. A
 * thread serves one request, and leaves its blocks to a new thread. */
void larson(const size_t *arguments)
{
    size_t threads = arguments[0];
    size_t count = threads * arguments[3];
    struct client *clients = (struct client *)new_table(threads * sizeof *clients / WORD);
    void **blocks = memset(new_table(count), 0, count * WORD);
    uint64_t random = 1;
    size_t before = resident_bytes();
    given = arguments;
    sem_init(&finished, 0, 0);
    for (size_t i = 0; i < count; i++)
        blocks[i] = touched_block(random_between(&random, 10, 1000));
    shuffle(&random, blocks, count);

    double start = seconds_now();
    for (size_t i = 0; i < threads; i++) {
        clients[i] = (struct client){blocks + i * arguments[3], i, arguments[1]};
        start_detached(serve_request, &clients[i]);
    }
    for (size_t i = 0; i < threads; i++)
        sem_wait(&finished);
    report("throughput", (double)(threads * arguments[1] * arguments[2]) / (seconds_now() - start));
    report("utilisation", (double)count * (10 + 1000) / 2 / (double)(resident_bytes() - before));
}

static void *recycle_blocks(void *unused)
{
    void *blocks[1000];
    pthread_barrier_wait(&barrier);
    for (size_t round = given[1] / given[0] / 1000; round--;) {
        for (size_t i = 0; i < 1000; i++)
            *(char *)(blocks[i] = malloc(8)) = 1;
        for (size_t i = 0; i < 1000; i++)
            free(blocks[i]);
    }
    return unused;
}

/* threads, operations of all together: SSMalloc's recycle test. */
void recycle(const size_t *arguments)
{
    given = arguments;
    pthread_barrier_init(&barrier, NULL, (unsigned)arguments[0]);
    run_threads(arguments[0], recycle_blocks);
}

static void *scribble(void *number)
{
    free(shared[(size_t)number]);
    pthread_barrier_wait(&barrier);
    for (size_t round = given[1]; round--;) {
        volatile long *block = touched_block(sizeof *block);
        for (long i = 0; i < 100; i++)
            *block += i;
        free((void *)block);
    }
    return NULL;
}

/* threads, rounds: each is handed one of several neighbouring blocks, frees it, and writes to
 * blocks of its own. A heap that gives it the neighbour again makes the threads share a cache line.
 */
void false_sharing(const size_t *arguments)
{
    given = arguments;
    shared = new_table(arguments[0]);
    for (size_t i = 0; i < arguments[0]; i++)
        shared[i] = touched_block(sizeof(long));
    pthread_barrier_init(&barrier, NULL, (unsigned)arguments[0]);
    run_threads(arguments[0], scribble);
}

static void *produce_or_consume(void *consumes)
{
    static struct {
        _Alignas(64) atomic_size_t count;
    } done[2];
    size_t lead = consumes ? 0 : QUEUE_SIZE;
    uint64_t random = 1;
    for (size_t next = 0; next < given[0];) {
        while (atomic_load(&done[!consumes].count) + lead <= next)
            sched_yield();
        for (size_t end = next + QUEUE_BATCH; next < end; next++) {
            if (consumes)
                free(shared[next % QUEUE_SIZE]);
            else
                shared[next % QUEUE_SIZE] =
                    touched_block(random_between(&random, given[1], given[2]));
        }
        atomic_store(&done[!!consumes].count, next);
    }
    return NULL;
}

/* blocks, least, most: one thread allocates while another frees. */
void producer_consumer(const size_t *arguments)
{
    given = arguments;
    shared = new_table(QUEUE_SIZE);
    run_threads(2, produce_or_consume);
}

static void *allocate_and_idle(void *unused)
{
    void **chain = NULL;
    uint64_t random = 1;
    for (size_t bytes = 0, size; bytes < given[0]; bytes += size) {
        size = random_between(&random, 64, 2000);
        void **block = filled_block(size);
        *block = chain;
        chain = block;
    }
    shared = chain;
    sem_post(&finished);
    pause();
    return unused;
}

/* bytes, milliseconds: frees what an idle thread allocated, and then does a malloc and a free every
 * 10 ms. */
void idle_thread(const size_t *arguments)
{
    given = arguments;
    sem_init(&finished, 0, 0);
    start_detached(allocate_and_idle, NULL);
    sem_wait(&finished);
    for (void **next; shared; shared = next) {
        next = *shared;
        free(shared);
    }
    for (double end = seconds_now() + (double)arguments[1] / 1000; seconds_now() < end;) {
        free(touched_block(100));
        usleep(10000);
    }
    report("resident", (double)resident_bytes());
}

static void *live_briefly(__attribute__((unused)) void *unused)
{
    for (size_t size = 16; size <= 65536; size *= 4)
        free(touched_block(size));
    return touched_block(100);
}

/* threads: one after another. Each leaves a block for the main thread to free. */
void short_threads(const size_t *arguments)
{
    size_t early = resident_bytes();
    for (size_t i = 1; i <= arguments[0]; i++) {
        pthread_t thread;
        void *block;
        if (pthread_create(&thread, NULL, live_briefly, NULL) || pthread_join(thread, &block))
            errx(1, "cannot start thread %zu", i);
        free(block);
        if (i == arguments[0] / 10)
            early = resident_bytes();
    }
    report("resident", (double)resident_bytes());
    report("early", (double)early);
}
