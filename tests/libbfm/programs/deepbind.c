/* As a library: allocates and frees. As a program: loads it with RTLD_DEEPBIND, and trades blocks.
 */
#include "expect.h"

#include <dlfcn.h>
#include <malloc.h>

#ifdef LIBRARY
void *trade(void *block, size_t size)
{
    EXPECT(malloc_usable_size(block) >= size);
    free(realloc(block, 2 * size));
    return size % 2 ? calloc(1, size) : aligned_alloc(64, size);
}
#else
int main(int argc, char **argv)
{
    void *(*volatile allocate)(size_t) = malloc; /* without PIE, the address of a stub */
    EXPECT(argc == 2);
    for (int lazy = 0; lazy < 2; lazy++) {
        void *library = dlopen(argv[1], RTLD_DEEPBIND | (lazy ? RTLD_LAZY : RTLD_NOW));
        EXPECT(library);
        void *(*trade)(void *, size_t) = dlsym(library, "trade");
        for (size_t size = 1; size < MIB; size = size * 3 + 1)
            free(trade(allocate(size), size));
        dlclose(library);
    }
    return 0;
}
#endif
