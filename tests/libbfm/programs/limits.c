/* limits ulimit|unbacked|many: running out of address space, of memory and of mappings. */
#include "expect.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

static void *blocks[1 << 17];

static size_t fill(size_t size, size_t most)
{
    size_t count = 0;
    while (count < most && (blocks[count] = malloc(size)))
        count++;
    EXPECT(count == most || errno == ENOMEM);
    return count;
}

static void free_all(size_t count)
{
    for (size_t start = 0; start < 7; start++)
        for (size_t i = start; i < count; i += 7)
            free(blocks[i]);
}

/* Under a limit of 256 MiB. */
static void freed_address_space_serves_any_size(void)
{
    const size_t sizes[] = {30000, 200 * MIB, 100000, 40 * MIB, 3 * MIB};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t count = fill(sizes[i], COUNT(blocks));
        EXPECT(count * sizes[i] >= 200 * MIB && count * sizes[i] < 256 * MIB);
        free_all(count);
        void *own = mmap(NULL, 200 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        EXPECT(own != MAP_FAILED && !munmap(own, 200 * MIB));
    }
    char *buffer = NULL;
    for (size_t size = MIB; size <= 200 * MIB; size += MIB)
        EXPECT((buffer = realloc(buffer, size)));
    free(buffer);
}

static size_t count_mappings(void)
{
    size_t lines = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int c; (c = getc(maps)) != EOF;)
        lines += c == '\n';
    return lines;
}

static void many_large_blocks_need_few_mappings(void)
{
    size_t before = count_mappings();
    EXPECT(fill(140000, 4000) == 4000);
    for (size_t i = 0; i < 4000; i += 2)
        free(blocks[i]);
    EXPECT(count_mappings() < before + 40);
}

int main(int argc, char **argv)
{
    EXPECT(argc == 2);
    if (!strcmp(argv[1], "ulimit"))
        freed_address_space_serves_any_size();
    else if (!strcmp(argv[1], "many"))
        many_large_blocks_need_few_mappings();
    else
        EXPECT(!malloc(SIZE_MAX >> 20) && errno == ENOMEM && malloc(MIB));
    return 0;
}
