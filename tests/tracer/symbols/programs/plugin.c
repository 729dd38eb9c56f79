/* Built with -DNAME=..., and optionally with -DPADDING=bytes to make the file large. */
#include <stdlib.h>

#ifdef PADDING
const char padding[PADDING] = {1};
#endif

void *volatile kept;

__attribute__((noinline)) static void NAME(size_t size)
{
    kept = malloc(size);
}

void work(size_t size)
{
    NAME(size);
    __asm__ volatile("");
}
