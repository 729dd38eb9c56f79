/* The pace of a staged program. It works in rounds, about a hundred a second, so that the same work
 * is done however busy the machine is. */
#ifndef BFM_BENCH_SERVICE_H
#define BFM_BENCH_SERVICE_H

#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ROUNDS 600

static volatile sig_atomic_t stop_requested;

static inline void request_stop(int signal_number)
{
    stop_requested = signal_number;
}

/* Without this, the signal kills the program, and nothing is cleaned up. */
static inline void stop_cleanly_on(int signal_number)
{
    signal(signal_number, request_stop);
}

/* For a job that ends by itself. */
static inline bool has_work(long round)
{
    usleep(10000);
    return round < ROUNDS;
}

/* For a service. It says when it has worked enough, and goes on until it is ended. */
static inline bool is_serving(long round)
{
    usleep(10000);
    if (round == ROUNDS)
        close(open("enough", O_CREAT | O_WRONLY, 0600));
    return !stop_requested;
}

/* Keeps the compiler from removing a block that is never read. */
static inline void use(const void *block)
{
    __asm__ volatile("" : : "r"(block) : "memory");
}

static inline void fill_with_text(char *text, size_t size)
{
    for (size_t i = 0; i + 1 < size; i++)
        text[i] = i % 7 == 6 ? ' ' : (char)('a' + rand() % 26);
    text[size - 1] = '\0';
}

#endif
