/* The block dictionary: from the address of each live heap block to its chain, size and birth.
 *
 * Where every block is reported, the small ones are in a shadow of the heap. All others are in a
 * hash table, packed in one word as chain:27 birth:21 size:16; a larger size is in a second table. */
#ifndef BFM_ACCOUNT_BLOCKS_H
#define BFM_ACCOUNT_BLOCKS_H

#include "tracer/account/books/shadow.h"

#define FREES_KEPT 8192

struct freed_block {
    uint64_t address;
    struct block block;
};

struct blocks {
    bool is_dense;
    struct shadow shadow;
    struct map scattered;
    struct map large_sizes;
    struct freed_block *freed; /* a ring of the latest frees, to explain a double free */
    uint64_t free_count;
};

void blocks_init(struct blocks *blocks, bool is_dense);
void blocks_free(struct blocks *blocks);

/* These return false if they know no such block. */
bool blocks_find(const struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_find_freed(const struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_find_around(const struct blocks *blocks, uint64_t address, struct block *block);

bool blocks_take_scattered(struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_put_scattered(struct blocks *blocks, uint64_t address, struct block block,
                          struct block *displaced);

/* Removes the block at `address`, if there is one. */
static inline bool blocks_take(struct blocks *blocks, uint64_t address, struct block *block)
{
    uint64_t *cell = shadow_find(&blocks->shadow, address);
    if (cell) {
        *block = cell_block(*cell);
        *cell = 0;
    } else if (!blocks_take_scattered(blocks, address, block)) {
        return false;
    }
    blocks->freed[blocks->free_count++ % FREES_KEPT] = (struct freed_block){address, *block};
    return true;
}

/* Adds a block. True if it has displaced one, whose free must then have been missed. */
static inline bool blocks_put(struct blocks *blocks, uint64_t address, struct block block,
                              struct block *displaced)
{
    if (!blocks->is_dense || !shadow_takes(address, block.size, block.chain))
        return blocks_put_scattered(blocks, address, block, displaced);
    uint64_t cell = shadow_put(&blocks->shadow, address, block);
    if (cell)
        *displaced = cell_block(cell);
    return cell != 0;
}

static inline void blocks_prefetch(const struct blocks *blocks, uint64_t address)
{
    if (blocks->is_dense)
        shadow_prefetch(&blocks->shadow, address);
    else
        __builtin_prefetch(&blocks->scattered.entries[map_home(&blocks->scattered, address)], 1);
}

#endif
