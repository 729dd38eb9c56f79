#include "tracer/common/containers/map.h"

#include <string.h>

#include "tracer/common/containers/memory.h"

#define FIRST_CAPACITY 32
/* 2 MiB. Up to here speed counts, and the table is kept sparse; from here on memory does. */
#define CHUNK_ENTRIES ((size_t)1 << 17)

static size_t next_capacity(size_t capacity)
{
    if (capacity < CHUNK_ENTRIES)
        return capacity ? MIN_OF(4 * capacity, CHUNK_ENTRIES) : FIRST_CAPACITY;
    if (capacity > SIZE_MAX / 2 / sizeof(struct map_entry))
        out_of_memory();
    return (capacity / CHUNK_ENTRIES * 3 + 1) / 2 * CHUNK_ENTRIES;
}

void map_grow(struct map *map)
{
    struct map old = *map;
    size_t capacity = next_capacity(old.capacity);
    map->entries = pages_map(capacity * sizeof *map->entries);
    pages_prefer_huge(map->entries, capacity * sizeof *map->entries);
    map->capacity = capacity;
    map->limit = capacity < CHUNK_ENTRIES ? capacity / 4 : capacity / 3 * 2;
    for (size_t start = 0; start < old.capacity; start += CHUNK_ENTRIES) {
        size_t end = MIN_OF(start + CHUNK_ENTRIES, old.capacity);
        for (size_t i = start; i < end; i++)
            if (old.entries[i].key)
                *map_probe(map, old.entries[i].key) = old.entries[i];
        pages_unmap(old.entries + start, (end - start) * sizeof *old.entries);
    }
}

void map_free(struct map *map)
{
    pages_unmap(map->entries, map->capacity * sizeof *map->entries);
    *map = (struct map){0};
}

uint64_t hash_text(const char *text)
{
    size_t length = strlen(text);
    uint64_t hash = length;
    for (size_t done = 0; done < length; done += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, text + done, MIN_OF(length - done, sizeof word));
        hash = hash_step(hash, word);
    }
    return hash ? hash : 1;
}
