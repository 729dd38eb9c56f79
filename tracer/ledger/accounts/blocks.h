/* The block dictionary: from the address of each live heap block to its chain, size and birth.
 *
 * Where every block is reported, they are in a shadow of the heap. Samples are too far apart for
 * that, and are in a hash table. Either way a block takes one word, and a size that does not fit
 * there is in a second table. */
#ifndef BFM_LEDGER_BLOCKS_H
#define BFM_LEDGER_BLOCKS_H

#include "tracer/ledger/accounts/shadow.h"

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

void blocks_visit(struct blocks *blocks, block_visitor *visit, void *context);

/* The places, empty ones included, that a visit looks at. */
static inline uint64_t blocks_places(const struct blocks *blocks)
{
    return blocks->scattered.capacity + blocks->shadow.cells_used;
}

/* The less common halves of blocks_take and blocks_put. */
bool blocks_take_scattered(struct blocks *blocks, uint64_t address, struct block *block);
bool blocks_put_scattered(struct blocks *blocks, uint64_t address, struct block block,
                          struct block *displaced);
uint64_t blocks_take_large_size(struct blocks *blocks, uint64_t address);
void blocks_put_large_size(struct blocks *blocks, uint64_t address, uint64_t size);

static inline bool is_in_shadow(const struct blocks *blocks, uint64_t address)
{
    return blocks->is_dense && shadow_covers(address);
}

static inline struct block blocks_retire_cell(struct blocks *blocks, uint64_t address,
                                              uint64_t cell)
{
    struct block block = cell_block(cell);
    if (block.size == CELL_MAX_SIZE)
        block.size = blocks_take_large_size(blocks, address);
    return block;
}

/* Removes the block at `address`, if there is one. */
static inline bool blocks_take(struct blocks *blocks, uint64_t address, struct block *block)
{
    if (!is_in_shadow(blocks, address))
        return blocks_take_scattered(blocks, address, block);
    uint64_t *cell = shadow_find(&blocks->shadow, address);
    if (!cell)
        return false;
    *block = blocks_retire_cell(blocks, address, *cell);
    *cell = 0;
    blocks->freed[blocks->free_count++ % FREES_KEPT] = (struct freed_block){address, *block};
    return true;
}

/* Adds a block. True if it has displaced one, whose free must then have been missed. */
static inline bool blocks_put(struct blocks *blocks, uint64_t address, struct block block,
                              struct block *displaced)
{
    if (!is_in_shadow(blocks, address))
        return blocks_put_scattered(blocks, address, block, displaced);
    uint64_t cell = shadow_put(&blocks->shadow, address, block);
    if (cell)
        *displaced = blocks_retire_cell(blocks, address, cell);
    if (block.size >= CELL_MAX_SIZE)
        blocks_put_large_size(blocks, address, block.size);
    return cell != 0;
}

static inline void blocks_prefetch(const struct blocks *blocks, uint64_t address)
{
    if (is_in_shadow(blocks, address))
        __builtin_prefetch(shadow_cell(&blocks->shadow, address), 1);
    else
        __builtin_prefetch(&blocks->scattered.entries[map_home(&blocks->scattered, address)], 1);
}

#endif
