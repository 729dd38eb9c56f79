/* Leaves each function with a known number of MiB mapped. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#define NOINLINE __attribute__((noinline))
#define MIB      ((size_t)1 << 20)

NOINLINE static char *map(void *at, size_t size)
{
    return mmap(at, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
}

NOINLINE static void keeps_7_around_a_hole(void)
{
    munmap(map(NULL, 10 * MIB) + 2 * MIB, 3 * MIB);
}

NOINLINE static void keeps_1_on_top(char *at)
{
    map(at, MIB);
}

NOINLINE static void keeps_3_underneath(void)
{
    keeps_1_on_top(map(NULL, 4 * MIB) + MIB);
}

NOINLINE static void keeps_9_by_growing(char *start)
{
    mremap(start, 2 * MIB, 9 * MIB, MREMAP_MAYMOVE);
}

NOINLINE static char *keeps_0_as_it_moved(void)
{
    return map(NULL, 2 * MIB);
}

NOINLINE static void keeps_5_through_failures(void)
{
    char *start = map(NULL, 5 * MIB);
    if (munmap(start + 1, MIB) == 0 || errno != EINVAL ||
        mremap(start, MIB, 2 * MIB, 0) != MAP_FAILED || errno != ENOMEM ||
        map(NULL, (size_t)-1 / 4 * 3) != MAP_FAILED || errno != ENOMEM)
        abort();
}

NOINLINE static void keeps_0_as_it_is_heap(void)
{
    static void *volatile block;
    block = malloc(200 * MIB);
}

int main(void)
{
    keeps_7_around_a_hole();
    keeps_3_underneath();
    keeps_9_by_growing(keeps_0_as_it_moved());
    keeps_5_through_failures();
    keeps_0_as_it_is_heap();
    return 0;
}
