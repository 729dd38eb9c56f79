/* The block dictionary: from the address of each live heap block to its chain, size and birth.
 *
 * These are packed in one word, chain:27 birth:24 size:13, so that a block takes 16 bytes. The size
 * of a larger block is kept in a second table. */
#ifndef BFM_ACCOUNT_BLOCKS_H
#define BFM_ACCOUNT_BLOCKS_H

#include "tracer/account/books/book.h"

#define SIZE_BITS  (64 - CHAIN_BITS - BIRTH_BITS)
#define LARGE_SIZE ((UINT64_C(1) << SIZE_BITS) - 1)
#define FREES_KEPT 16384

struct freed_block {
    uint64_t address;
    struct block block;
};

struct blocks {
    struct map live;
    struct map large_sizes;
    struct freed_block *freed; /* a ring of the latest frees, to explain a double free */
    uint64_t free_count;
};

void blocks_init(struct blocks *blocks);
void blocks_free(struct blocks *blocks);

/* These return false if they know no such block. */
bool blocks_find(const struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_find_freed(const struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_find_around(const struct blocks *blocks, uint64_t address, struct block *block);

static inline struct block blocks_unpack(const struct blocks *blocks, struct map_entry entry)
{
    uint64_t size = entry.value & LARGE_SIZE;
    if (size == LARGE_SIZE)
        size = map_probe(&blocks->large_sizes, entry.key)->value;
    return (struct block){size, (uint32_t)(entry.value >> (BIRTH_BITS + SIZE_BITS)),
                          (uint32_t)(entry.value >> SIZE_BITS) & BIRTH_MASK};
}

static inline void blocks_prefetch(const struct blocks *blocks, uint64_t address)
{
    const struct map_entry *home = &blocks->live.entries[map_home(&blocks->live, address)];
    __builtin_prefetch(home, 1);
    __builtin_prefetch(home + 3, 1);
}

/* Removes the block at `address`. The result is good until the next call; NULL if there is none. */
static inline const struct freed_block *blocks_take(struct blocks *blocks, uint64_t address)
{
    struct map_entry *entry = map_probe(&blocks->live, address);
    if (!entry->key)
        return NULL;
    struct freed_block *freed = &blocks->freed[blocks->free_count++ % FREES_KEPT];
    *freed = (struct freed_block){address, blocks_unpack(blocks, *entry)};
    map_remove(&blocks->live, entry);
    if (freed->block.size >= LARGE_SIZE)
        map_remove(&blocks->large_sizes, map_probe(&blocks->large_sizes, address));
    return freed;
}

/* The entry for `address`, whose value is 0 unless a block is there already. */
static inline uint64_t *blocks_place(struct blocks *blocks, uint64_t address)
{
    return map_at(&blocks->live, address);
}

static inline void blocks_fill(struct blocks *blocks, uint64_t *place, uint64_t address,
                               struct block block)
{
    *place = ((uint64_t)block.chain << BIRTH_BITS | block.birth) << SIZE_BITS |
             MIN_OF(block.size, LARGE_SIZE);
    if (block.size >= LARGE_SIZE)
        *map_at(&blocks->large_sizes, address) = block.size;
}

#endif
