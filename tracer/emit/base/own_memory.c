#include "tracer/emit/base/own_memory.h"

#include <sys/mman.h>

#include "tracer/emit/base/system.h"

#define LINE        ((size_t)64)
#define SHARED_SIZE ((size_t)64 << 10) /* of a region that small requests share */

/* The first line of each mapping. */
struct region {
    struct region *next;
    size_t size;
    _Atomic size_t used;
};

_Static_assert(sizeof(struct region) <= LINE, "what follows a region's header is aligned");

static struct region *_Atomic regions;
static struct region *_Atomic shared;

static struct region *map_region(size_t size, size_t used)
{
    struct region *region =
        raw_mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (region == MAP_FAILED)
        return NULL;
    region->size = size;
    region->used = used;
    region->next = atomic_load(&regions);
    while (!atomic_compare_exchange_weak(&regions, &region->next, region)) {
    }
    return region;
}

void *own_memory_take(size_t size)
{
    size = (size + LINE - 1) & ~(LINE - 1);
    bool small = size <= SHARED_SIZE / 8;
    struct region *region = atomic_load(&shared);
    if (small && region) {
        size_t offset = atomic_fetch_add(&region->used, size);
        if (offset <= region->size - size)
            return (char *)region + offset;
    }
    region = map_region(small ? SHARED_SIZE : LINE + size, LINE + size);
    if (!region)
        return NULL;
    if (small)
        atomic_store(&shared, region);
    return (char *)region + LINE;
}

void own_memory_visit(void (*visit)(void *start, size_t size, void *context), void *context)
{
    for (struct region *region = atomic_load(&regions); region; region = region->next)
        visit(region, region->size, context);
}
