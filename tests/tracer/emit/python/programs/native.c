/* A library for ctypes, which calls it without the GIL. */
#include <stdlib.h>

void *volatile kept;

void allocate_natively(size_t bytes)
{
    kept = malloc(bytes);
}

void call_back(void (*function)(void))
{
    function();
}
