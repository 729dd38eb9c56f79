#include "tracer/account/books/blocks.h"

void blocks_init(struct blocks *blocks)
{
    map_grow(&blocks->live);
    blocks->freed = pages_map(FREES_KEPT * sizeof *blocks->freed);
}

void blocks_free(struct blocks *blocks)
{
    map_free(&blocks->live);
    map_free(&blocks->large_sizes);
    pages_unmap(blocks->freed, FREES_KEPT * sizeof *blocks->freed);
}

bool blocks_find(const struct blocks *blocks, uint64_t address, struct block *block)
{
    const struct map_entry *entry = map_find(&blocks->live, address);
    if (entry)
        *block = blocks_unpack(blocks, *entry);
    return entry != NULL;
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

/* Reads the whole table, which is affordable: the program aborts after a bad free. */
bool blocks_find_around(const struct blocks *blocks, uint64_t address, struct block *block)
{
    for (size_t i = 0; i < blocks->live.capacity; i++) {
        struct map_entry entry = blocks->live.entries[i];
        if (entry.key && address - entry.key < blocks_unpack(blocks, entry).size) {
            *block = blocks_unpack(blocks, entry);
            return true;
        }
    }
    return false;
}
