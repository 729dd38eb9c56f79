/* Allocates through two inlined functions. The tests find the lines by their comments. */
#include <stdlib.h>

void *volatile kept;

static inline __attribute__((always_inline)) void innermost(size_t size)
{
    kept = malloc(size); /* innermost */
}

static inline __attribute__((always_inline)) void middle(size_t size)
{
    innermost(2 * size); /* middle */
}

static __attribute__((noinline)) void outer(size_t size)
{
    middle(size); /* outer */
}

int main(void)
{
    outer(500000); /* main */
    return kept == NULL;
}
