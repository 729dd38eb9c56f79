/* Each program here plays the scenario that its first argument names. */
#ifndef SCENARIO_H
#define SCENARIO_H

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE     __attribute__((noinline, unused))
#define COUNT(array) (sizeof(array) / sizeof *(array))

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s (errno %d)\n", __FILE__, __LINE__, #condition, errno);      \
            _exit(99);                                                                             \
        }                                                                                          \
    } while (0)

/* The tests know these amounts. A large block is an event in every mode. */
#define SMALL_BLOCKS 8000
#define SMALL_BYTES  1000
#define LARGE_BYTES  (3 << 20)

static void *volatile sink;

static NOINLINE void hold_small(void)
{
    for (int i = 0; i < SMALL_BLOCKS; i++)
        CHECK(sink = malloc(SMALL_BYTES));
}

static NOINLINE void hold_large(void)
{
    CHECK(sink = malloc(LARGE_BYTES));
}

/* Makes events of every size, and leaves nothing. */
static NOINLINE void churn(int rounds)
{
    void *blocks[16];
    for (int round = 0; round < rounds; round++) {
        for (int i = 0; i < 16; i++)
            CHECK(blocks[i] = malloc((size_t)24 << i % 14));
        for (int i = 0; i < 16; i++)
            free(blocks[i]);
    }
}

static NOINLINE int status_of(pid_t child)
{
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    return status;
}

/* Prints our pid, and waits until the test writes a line or closes the input. */
static NOINLINE void rendezvous(void)
{
    char text[16];
    int length = snprintf(text, sizeof text, "%d\n", getpid());
    CHECK(write(STDOUT_FILENO, text, length) == length);
    CHECK(read(STDIN_FILENO, text, 1) >= 0);
}

/* Runs `work` on `count` threads, each with its number as the argument. */
static NOINLINE void on_threads(long count, void *(*work)(void *))
{
    pthread_t threads[count];
    for (long i = 0; i < count; i++)
        CHECK(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    for (long i = 0; i < count; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
}

static char **arguments; /* those after the scenario's name */

struct scenario {
    const char *name;
    void (*play)(void);
};

/* clang-format off */
#define SCENARIO(function) {#function, function}
/* clang-format on */

#define SCENARIOS(...)                                                                             \
    int main(int argc, char **argv)                                                                \
    {                                                                                              \
        static const struct scenario scenarios[] = {__VA_ARGS__};                                  \
        arguments = argv + 2;                                                                      \
        for (size_t i = 0; argc > 1 && i < COUNT(scenarios); i++)                                  \
            if (strcmp(argv[1], scenarios[i].name) == 0)                                           \
                return scenarios[i].play(), 0;                                                     \
        CHECK(!"a known scenario");                                                                \
    }

#endif
