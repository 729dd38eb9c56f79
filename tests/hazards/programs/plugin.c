/* Built twice, with another NAME and FRAME but the same code size, so that one can take the other's
 * addresses and unwind differently there. */
#include <stdlib.h>
#include <string.h>

static __thread char per_thread[4096];

__attribute__((noinline)) void *NAME(size_t size)
{
    volatile char frame[FRAME];
    frame[0] = 0;
    return malloc(size + frame[0]);
}

void *plugin_allocate(size_t size)
{
    per_thread[0]++;
    return NAME(size);
}

void *plugin_grow(void *block, size_t size)
{
    return realloc(block, size);
}

void plugin_free(void *block)
{
    free(block);
}

__attribute__((constructor, destructor)) static void allocate_under_the_loaders_lock(void)
{
    free(malloc(100000));
}
