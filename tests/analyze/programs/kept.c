/* The program behind reader/version-1.bfm, which was recorded with --mode exact --leaks. */
#include <stdlib.h>
#include <sys/mman.h>

#include "bfm.h"

static void *volatile table, *volatile sink;

static inline __attribute__((always_inline)) void *load_table(void)
{
    return malloc(3000000);
}

__attribute__((noinline)) static void lose_list(void)
{
    void **head = NULL;
    for (int i = 0; i < 100; i++) {
        void **node = malloc(1000);
        *node = head;
        head = node;
    }
    sink = head;
    sink = NULL;
}

__attribute__((noinline)) static void use_scratch(void)
{
    for (int i = 0; i < 500; i++)
        free(sink = malloc(50000));
}

int main(void)
{
    table = load_table();
    bfm_mark("loaded");
    lose_list();
    use_scratch();
    sink = mmap(NULL, 1 << 20, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return 3;
}
