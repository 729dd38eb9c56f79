/* Uses all of bfm.h. It is valid C and C++. */
#include <bfm.h>
#include <stdio.h>
#include <stdlib.h>

#define NOINLINE __attribute__((noinline))
#define MIB      (1 << 20)

static char arena[MIB];
void *volatile blocks[3];

NOINLINE static void load(void)
{
    blocks[0] = malloc(4 * MIB);
}

NOINLINE static void unseen(void)
{
    blocks[1] = malloc(8 * MIB);
}

NOINLINE static void after_resume(void)
{
    blocks[2] = malloc(2 * MIB);
}

NOINLINE static void fill_pool(char *start, int count, size_t size)
{
    for (int i = 0; i < count; i++)
        bfm_pool_alloc(start + i * size, size);
}

NOINLINE static void pool_nodes(void)
{
    fill_pool(arena, 1000, 100);
}

NOINLINE static void pool_strings(void)
{
    fill_pool(arena + MIB / 2, 1000, 300);
}

int main(void)
{
    errno = 42;
    load();
    pool_nodes();
    pool_strings();
    bfm_mark("loaded");
    int at_first = bfm_is_tracing();

    bfm_pause();
    int while_paused = bfm_is_tracing();
    unseen();
    free(blocks[0]);
    bfm_resume();
    after_resume();
    free(blocks[1]);

    bfm_pool_free(arena);
    bfm_pool_release(arena + MIB / 2, MIB / 2);
    bfm_mark(NULL);
    int error = errno;
    printf("%d %d %d errno=%d dlerror=%d\n", at_first, while_paused, bfm_is_tracing(), error,
           dlerror() != NULL);
    return 0;
}
