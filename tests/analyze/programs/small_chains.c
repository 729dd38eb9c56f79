/* Holds its memory in chains that are too small for timelines, and share their innermost frames. */
#include "bfm.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    DEPTH = 8,
    CHAINS = 1 << DEPTH
};

static void *blocks[3][CHAINS];

__attribute__((noinline)) static void *make_node(int wrappers, size_t size)
{
    return wrappers ? make_node(wrappers - 1, size) : malloc(size);
}

__attribute__((noinline)) static void descend(void **out, int depth, size_t size)
{
    if (depth == 0) {
        *out = make_node(10, size);
        return;
    }
    descend(out, depth - 1, size);
    descend(out + (1 << (depth - 1)), depth - 1, size);
}

__attribute__((noinline)) static void parse(void **out, size_t size)
{
    descend(out, DEPTH, size);
}

__attribute__((noinline)) static void emit(void)
{
    descend(blocks[2], DEPTH, 2048);
}

int main(void)
{
    for (volatile int round = 0; round < 2; round++) {
        parse(blocks[round], round ? 32768 : 2048);
        if (round)
            break;
        emit();
        bfm_mark("small");
        usleep(200000); /* so that an instant lies between the snapshots */
        bfm_mark("still small");
        for (int i = 0; i < CHAINS; i++)
            free(blocks[2][i]);
    }
    bfm_mark("large");
    return 0;
}
