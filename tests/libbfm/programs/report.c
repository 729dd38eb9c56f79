/* Calls what glibc 2.36 cannot link, and prints the heap's two reports. */
#include "expect.h"

#include <bfm_heap.h>
#include <malloc.h>

void cfree(void *block);
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);

int main(void)
{
    struct bfm_heap_stats before, after;
    bfm_stats(&before, sizeof before);
    cfree(malloc(10));
    free_sized(malloc(100), 100);
    free_aligned_sized(aligned_alloc(64, 128), 64, 128);
    bfm_stats(&after, sizeof after);
    EXPECT(after.in_use_bytes == before.in_use_bytes);

    EXPECT(malloc(50 * MIB));
    malloc_stats();
    EXPECT(malloc_info(1, stdout) == -1 && malloc_info(0, stdout) == 0);
    return 0;
}
