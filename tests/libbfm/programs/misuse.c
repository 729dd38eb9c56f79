/* misuse KIND SIZE ROUNDS: keeps the size busy for some rounds, prints a pointer, and frees it
 * wrongly. */
#include "expect.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

static void *free_in_thread(void *block)
{
    free(block);
    return NULL;
}

static void free_elsewhere(void *block)
{
    pthread_t thread;
    EXPECT(!pthread_create(&thread, NULL, free_in_thread, block) && !pthread_join(thread, NULL));
}

static char *unmapped_address(void)
{
    char *pages = mmap(NULL, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    munmap(pages, MIB);
    return pages + MIB / 2;
}

int main(int argc, char **argv)
{
    static _Alignas(16) char global[64];
    _Alignas(16) char local[64];
    char *blocks[300];
    EXPECT(argc == 4);
    const char *kind = argv[1];
    size_t size = strtoul(argv[2], NULL, 0);
    size_t count = size < 40000 ? COUNT(blocks) : 3;
    for (int rounds = atoi(argv[3]);; rounds--) {
        for (size_t i = 0; i < count; i++)
            blocks[i] = calloc(1, size);
        if (!rounds)
            break;
        for (size_t i = 0; i < count; i++)
            free(blocks[i]);
    }

    char *victim = blocks[count - 2];
    if (!strcmp(kind, "twice") || !strcmp(kind, "realloc") || !strcmp(kind, "then-elsewhere"))
        free(victim);
    else if (!strcmp(kind, "first-elsewhere"))
        free_elsewhere(victim);
    else if (!strcmp(kind, "long-ago"))
        for (size_t i = count; i--;)
            free(blocks[i]);
    else if (!strcmp(kind, "interior"))
        victim += size > 16 ? 16 : 8;
    else if (!strcmp(kind, "stack"))
        victim = local + 16;
    else if (!strcmp(kind, "global"))
        victim = global + 16;
    else if (!strcmp(kind, "unmapped"))
        victim = unmapped_address();
    else
        victim = (char *)size;

    char line[32];
    EXPECT(write(1, line, (size_t)snprintf(line, sizeof line, "%p", (void *)victim)) > 0);
    if (!strcmp(kind, "realloc"))
        victim = realloc(victim, 2 * size);
    else if (!strcmp(kind, "then-elsewhere"))
        free_elsewhere(victim);
    else
        free(victim);
    return 0;
}
