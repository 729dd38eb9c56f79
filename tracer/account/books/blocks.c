#include "tracer/account/books/blocks.h"

#define SIZE_BITS  (64 - CHAIN_BITS - BIRTH_BITS)
#define LARGE_SIZE ((UINT64_C(1) << SIZE_BITS) - 1)

void blocks_init(struct blocks *blocks, bool is_dense)
{
    blocks->is_dense = is_dense;
    shadow_init(&blocks->shadow);
    map_grow(&blocks->scattered);
    blocks->freed = pages_map(FREES_KEPT * sizeof *blocks->freed);
}

void blocks_free(struct blocks *blocks)
{
    shadow_free(&blocks->shadow);
    map_free(&blocks->scattered);
    map_free(&blocks->large_sizes);
    pages_unmap(blocks->freed, FREES_KEPT * sizeof *blocks->freed);
}

static struct block unpack(const struct blocks *blocks, struct map_entry entry)
{
    uint64_t size = entry.value & LARGE_SIZE;
    if (size == LARGE_SIZE)
        size = map_probe(&blocks->large_sizes, entry.key)->value;
    return (struct block){size, (uint32_t)(entry.value >> (BIRTH_BITS + SIZE_BITS)),
                          (uint32_t)(entry.value >> SIZE_BITS) & BIRTH_MASK};
}

bool blocks_take_scattered(struct blocks *blocks, uint64_t address, struct block *block)
{
    struct map_entry *entry = map_find(&blocks->scattered, address);
    if (!entry)
        return false;
    *block = unpack(blocks, *entry);
    map_remove(&blocks->scattered, entry);
    if (block->size >= LARGE_SIZE)
        map_remove(&blocks->large_sizes, map_probe(&blocks->large_sizes, address));
    return true;
}

bool blocks_put_scattered(struct blocks *blocks, uint64_t address, struct block block,
                          struct block *displaced)
{
    bool displaces = blocks_take(blocks, address, displaced);
    *map_at(&blocks->scattered, address) =
        ((uint64_t)block.chain << BIRTH_BITS | block.birth) << SIZE_BITS |
        MIN_OF(block.size, LARGE_SIZE);
    if (block.size >= LARGE_SIZE)
        *map_at(&blocks->large_sizes, address) = block.size;
    return displaces;
}

bool blocks_find(const struct blocks *blocks, uint64_t address, struct block *block)
{
    const uint64_t *cell = shadow_find(&blocks->shadow, address);
    const struct map_entry *entry = cell ? NULL : map_find(&blocks->scattered, address);
    if (cell || entry)
        *block = cell ? cell_block(*cell) : unpack(blocks, *entry);
    return cell || entry;
}

bool blocks_find_freed(const struct blocks *blocks, uint64_t address, struct block *block)
{
    for (uint64_t back = 1; back <= MIN_OF(blocks->free_count, FREES_KEPT); back++) {
        const struct freed_block *freed = &blocks->freed[(blocks->free_count - back) % FREES_KEPT];
        if (freed->address == address) {
            *block = freed->block;
            return true;
        }
    }
    return false;
}

static bool holds(const struct blocks *blocks, uint64_t start, uint64_t address, struct block *block)
{
    struct block found;
    if (!blocks_find(blocks, start, &found) || address - start >= found.size)
        return false;
    *block = found;
    return true;
}

/* Reads the whole hash table, which is affordable: the program aborts after a bad free. */
bool blocks_find_around(const struct blocks *blocks, uint64_t address, struct block *block)
{
    for (uint64_t back = 0; back < 1 << CELL_SIZE_BITS; back++)
        if (holds(blocks, address - back, address, block))
            return true;
    for (size_t i = 0; i < blocks->scattered.capacity; i++) {
        uint64_t start = blocks->scattered.entries[i].key;
        if (start && start <= address && holds(blocks, start, address, block))
            return true;
    }
    return false;
}
