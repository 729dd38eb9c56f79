/* Frees wrongly, in the way that the argument names. */
#include <stdlib.h>
#include <string.h>

#define NOINLINE __attribute__((noinline))

NOINLINE static char *make_block(size_t size)
{
    return malloc(size);
}

NOINLINE static void free_wrongly(void *pointer)
{
    free(pointer);
}

int main(int count, char **arguments)
{
    static char not_from_the_heap[64];
    const char *kind = arguments[count - 2];
    size_t size = (size_t)atol(arguments[count - 1]);
    char *neighbours[] = {make_block(size), make_block(size), make_block(size)};
    if (strcmp(kind, "double") == 0) {
        free(neighbours[1]);
        free(neighbours[0]);
        free_wrongly(neighbours[1]);
    }
    free_wrongly(strcmp(kind, "interior") == 0 ? neighbours[1] + 16 : not_from_the_heap + 16);
    return 0;
}
