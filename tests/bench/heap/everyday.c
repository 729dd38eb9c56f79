/* Patterns of one thread. Sizes are in bytes. */
#include "libbfm/include/bfm_heap.h"
#include "tests/bench/heap/pattern.h"

#include <dlfcn.h>
#include <err.h>

#define TOUCH_STRIDE 4096

/* operations, least, most: also McKenney's best case. */
void pairs(const size_t *arguments)
{
    size_t sizes[1024];
    uint64_t random = 1;
    for (size_t i = 0; i < 1024; i++)
        sizes[i] = random_between(&random, arguments[1], arguments[2]);
    for (size_t i = arguments[0]; i--;) {
        char *block = malloc(sizes[i % 1024]);
        *block = 1;
        free(block);
    }
}

/* operations, size: on BFM only. */
void cookie_pairs(const size_t *arguments)
{
    __typeof__(bfm_cookie_for) *cookie_for = dlsym(RTLD_DEFAULT, "bfm_cookie_for");
    __typeof__(bfm_cookie_alloc) *take = dlsym(RTLD_DEFAULT, "bfm_cookie_alloc");
    __typeof__(bfm_cookie_free) *give = dlsym(RTLD_DEFAULT, "bfm_cookie_free");
    if (!cookie_for)
        errx(1, "this heap has no cookies");
    struct bfm_cookie cookie = cookie_for(arguments[1]);
    for (size_t i = arguments[0]; i--;) {
        char *block = take(cookie);
        *block = 1;
        give(cookie, block);
    }
}

/* operations, live blocks, least, most, sparse: writes to every page, or if sparse to the first. */
void replacement(const size_t *arguments)
{
    size_t live = arguments[1];
    void **blocks = new_table(live);
    uint64_t random = 1;
    for (size_t i = 0; i < live + arguments[0]; i++) {
        size_t slot = i < live ? i : random_below(&random, live);
        size_t size = random_between(&random, arguments[2], arguments[3]);
        free(blocks[slot]);
        char *block = blocks[slot] = malloc(size);
        for (size_t at = 0; at < size; at += arguments[4] ? size : TOUCH_STRIDE)
            block[at] = 1;
    }
}

/* bytes, first size, last size, factor: also McKenney's worst case. */
void phases(const size_t *arguments)
{
    for (size_t size = arguments[1]; size <= arguments[2]; size *= arguments[3]) {
        void **first = NULL;
        void ***end = &first;
        for (size_t count = arguments[0] / size; count; count--) {
            *end = filled_block(size);
            end = (void ***)*end;
        }
        *end = NULL;
        for (void **next; first; first = next) {
            next = *first;
            free(first);
        }
    }
}

/* rounds, blocks, least, most, shuffled: fills and empties the same memory, so that page faults
 * count for little. */
void refill(const size_t *arguments)
{
    size_t count = arguments[1];
    void **blocks = new_table(count);
    uint64_t random = 1;
    for (size_t round = 0; round < arguments[0]; round++) {
        for (size_t i = 0; i < count; i++)
            blocks[i] = touched_block(random_between(&random, arguments[2], arguments[3]));
        if (arguments[4])
            shuffle(&random, blocks, count);
        for (size_t i = 0; i < count; i++)
            free(blocks[i]);
    }
}

/* rounds, buffers, final size, step: the buffers grow side by side. */
void growing_buffers(const size_t *arguments)
{
    void **buffers = new_table(arguments[1]);
    size_t step = arguments[3];
    for (size_t round = 0; round < arguments[0]; round++) {
        for (size_t size = 0; size < arguments[2]; size += step) {
            for (size_t i = 0; i < arguments[1]; i++) {
                buffers[i] = realloc(size ? buffers[i] : NULL, size + step);
                memset((char *)buffers[i] + size, 0xdf, step);
            }
        }
        for (size_t i = 0; i < arguments[1]; i++)
            free(buffers[i]);
    }
}

static int compare_times(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* operations, free blocks, least, most: times single calls, among free blocks that cannot merge. */
void latency(const size_t *arguments)
{
    size_t operations = arguments[0];
    size_t holes = arguments[1];
    void **blocks = new_table(2 * holes);
    float *times = memset(new_table(operations), 0, operations * sizeof *times);
    uint64_t random = 1;
    for (size_t i = 0; i < 2 * holes; i++)
        blocks[i] = touched_block(random_between(&random, arguments[2], arguments[3]));
    for (size_t i = 0; i < holes; i++)
        free(blocks[2 * i]);
    for (size_t i = 0; i + 1 < operations; i += 2) {
        void **slot = &blocks[2 * random_below(&random, holes) + 1];
        void *volatile old = *slot;
        /* Every thousandth request is large, which makes a lazy heap sort its free blocks. */
        size_t size = i % 2000 ? random_between(&random, arguments[2], arguments[3]) : 40000;
        double start = seconds_now();
        free(old);
        double middle = seconds_now();
        *slot = malloc(size);
        times[i + 1] = (float)(seconds_now() - middle);
        times[i] = (float)(middle - start);
    }
    qsort(times, operations, sizeof *times, compare_times);
    report("p99.9", times[operations - operations / 1000]);
    report("maximum", times[operations - 1]);
}
