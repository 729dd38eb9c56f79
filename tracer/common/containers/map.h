/* A hash table from 64-bit keys other than 0 to 64-bit values. All zeros is an empty one.
 *
 * Linear probing without tombstones, so that it stays as fast after a week as at the start. A key's
 * home rises with its hash at every capacity: growing reads and writes in order, and gives back the
 * old table as it goes. */
#ifndef BFM_COMMON_MAP_H
#define BFM_COMMON_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

struct map_entry {
    uint64_t key, value;
};

struct map {
    struct map_entry *entries;
    size_t capacity;
    size_t count, limit;
};

void map_grow(struct map *map);
void map_free(struct map *map);

/* Folds one more number into a hash. */
static inline uint64_t hash_step(uint64_t hash, uint64_t number)
{
    hash = (hash + number + 1) * GOLDEN_RATIO;
    return hash ^ hash >> 29;
}

uint64_t hash_text(const char *text);

static inline size_t map_home(const struct map *map, uint64_t key)
{
    /* One multiplication alone makes long runs out of addresses with a common stride. */
    uint64_t hash = key * GOLDEN_RATIO;
    hash = (hash ^ hash >> 32) * GOLDEN_RATIO;
#ifdef __SIZEOF_INT128__
    return (size_t)(((unsigned __int128)hash * map->capacity) >> 64);
#else
    return (size_t)(((hash >> 32) * map->capacity) >> 32);
#endif
}

static inline size_t map_next(const struct map *map, size_t index)
{
    return index + 1 == map->capacity ? 0 : index + 1;
}

/* The key's entry, or the empty one where it belongs. */
static inline struct map_entry *map_probe(const struct map *map, uint64_t key)
{
    size_t index = map_home(map, key);
    while (map->entries[index].key != key && map->entries[index].key != 0)
        index = map_next(map, index);
    return &map->entries[index];
}

static inline struct map_entry *map_find(const struct map *map, uint64_t key)
{
    if (map->count == 0)
        return NULL;
    struct map_entry *entry = map_probe(map, key);
    return entry->key ? entry : NULL;
}

/* The key's value, which is 0 if the key is new. The pointer is good until the next change. */
static inline uint64_t *map_at(struct map *map, uint64_t key)
{
    if (map->count >= map->limit)
        map_grow(map);
    struct map_entry *entry = map_probe(map, key);
    map->count += entry->key == 0;
    entry->key = key;
    return &entry->value;
}

static inline void map_remove(struct map *map, struct map_entry *entry)
{
    size_t hole = (size_t)(entry - map->entries);
    for (size_t i = map_next(map, hole); map->entries[i].key; i = map_next(map, i)) {
        /* Unsigned differences order the distances rightly also across the table's end. */
        if (i - map_home(map, map->entries[i].key) >= i - hole) {
            map->entries[hole] = map->entries[i];
            hole = i;
        }
    }
    map->entries[hole] = (struct map_entry){0};
    map->count--;
}

#endif
