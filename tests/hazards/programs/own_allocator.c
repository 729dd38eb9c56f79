/* A program with a malloc of its own. */
#include <stdio.h>
#include <string.h>

static _Alignas(16) char arena[1 << 24];
static size_t used;

void *malloc(size_t size)
{
    void *block = arena + used;
    used += (size + 15) / 16 * 16;
    return block;
}

void *calloc(size_t count, size_t size)
{
    return malloc(count * size);
}

void *realloc(void *block, size_t size)
{
    return block ? memmove(malloc(size), block, size) : malloc(size);
}

void free(void *block)
{
}

int main(void)
{
    return puts(strdup("done")) < 0;
}
