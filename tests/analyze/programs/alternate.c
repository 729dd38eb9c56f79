/* Two functions allocate 100 MB each, in strict alternation. Then the blocks of one are freed,
 * which leaves every page record half full. */
#include <stdlib.h>

#include "bfm.h"

enum {
    SIZE = 100,
    BLOCKS = 1000000
};

static void *kept[BLOCKS], *dropped[BLOCKS];

__attribute__((noinline)) static void *alloc_kept(void)
{
    return malloc(SIZE);
}

__attribute__((noinline)) static void *alloc_dropped(void)
{
    return malloc(SIZE);
}

int main(void)
{
    for (int i = 0; i < BLOCKS; i++) {
        kept[i] = alloc_kept();
        dropped[i] = alloc_dropped();
    }
    bfm_mark("full");
    for (int i = 0; i < BLOCKS; i++)
        free(dropped[i]);
    bfm_mark("half");
    return kept[0] == NULL;
}
