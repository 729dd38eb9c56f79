/* Preloaded in front of the tracer, this hashes the order in which a process takes and frees large
 * blocks, and adds the hash to the file that METER_FILE names. Its tail calls leave no frame. */
#include <dlfcn.h>
#include <fcntl.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Well above the default interval, so that sampling cannot change a usable size near it. */
#define LARGE_BYTES 16384

static _Atomic uint64_t hash;

static void mix(uint64_t value)
{
    hash = (hash + value) * UINT64_C(0x9e3779b97f4a7c15);
}

static void count(size_t size)
{
    if (size >= LARGE_BYTES)
        mix(size);
}

#define NEXT(function)                                                                             \
    ({                                                                                             \
        static __typeof__(function) *next;                                                         \
        if (!next)                                                                                 \
            next = dlsym(RTLD_NEXT, #function);                                                    \
        next;                                                                                      \
    })

void *malloc(size_t size)
{
    count(size);
    return NEXT(malloc)(size);
}

void *calloc(size_t members, size_t size)
{
    count(members * size);
    return NEXT(calloc)(members, size);
}

void *realloc(void *block, size_t size)
{
    count(size);
    return NEXT(realloc)(block, size);
}

void free(void *block)
{
    if (malloc_usable_size(block) >= LARGE_BYTES)
        mix(1);
    NEXT(free)(block);
}

__attribute__((destructor)) static void write_hash(void)
{
    const char *path = getenv("METER_FILE");
    int fd = path ? open(path, O_WRONLY | O_CREAT | O_APPEND, 0600) : -1;
    if (fd < 0)
        return;
    dprintf(fd, "%" PRIx64 "\n", (uint64_t)hash);
    close(fd);
}
