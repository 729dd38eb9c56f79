/* What the samples share. Their input is pseudo-random, so every run prints the same. */
#ifndef SAMPLE_H
#define SAMPLE_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static inline void *xmalloc(size_t size)
{
    void *block = malloc(size);
    if (!block) {
        fputs("out of memory\n", stderr);
        exit(1);
    }
    return block;
}

/* A linear congruential generator, of which only the good upper half is used. */
static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((*state >> 32) * limit >> 32);
}

/* Stands in for reading `size` bytes of text from a file or a socket. */
static inline void read_text(char *text, size_t size, uint32_t key)
{
    memset(text, 'a' + (int)(key % 26), size - 1);
    text[size - 1] = '\0';
}

/* Stands in for the time that a real program spends waiting for its disk or its clients. */
static inline void wait_for_input(long milliseconds)
{
    struct timespec pause = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    nanosleep(&pause, NULL);
}

#endif
