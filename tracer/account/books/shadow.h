/* Blocks by address, for when every block is reported.
 *
 * A hash table would scatter neighbouring blocks, and miss the cache and the TLB at each event.
 * Here each 8 KiB region of the heap has a leaf that the address indexes directly, so the
 * accountant has the locality that the program has. A leaf has a cell for each 2^shift bytes, and
 * is made finer when two blocks want one cell. A page record has one block size, so that is rare.
 *
 *   regions: address / 8 KiB ─► leaf ─► cell = chain:25 birth:20 size:10 offset/16:9, or 0
 */
#ifndef BFM_ACCOUNT_SHADOW_H
#define BFM_ACCOUNT_SHADOW_H

#include "tracer/account/books/book.h"

#define REGION_SHIFT     13
#define REGION_BYTES     (UINT64_C(1) << REGION_SHIFT)
#define FINEST_SHIFT     4
#define CELL_OFFSET_BITS (REGION_SHIFT - FINEST_SHIFT)
#define CELL_SIZE_BITS   10
#define CELL_MAX_SIZE    ((UINT64_C(1) << CELL_SIZE_BITS) - 1)
#define CELL_CHAIN_SHIFT (CELL_OFFSET_BITS + CELL_SIZE_BITS + BIRTH_BITS)

/* A value of `regions`: the leaf's first cell in `cells`, and its shift. */
union leaf {
    uint64_t value;
    struct {
        uint64_t shift : 8, first : 56;
    };
};

struct shadow {
    struct map regions;
    SPARSE(uint64_t) cells;
    size_t cells_used;
    uint64_t spare_leaves[REGION_SHIFT + 1]; /* lists by shift, linked through the first cell */
    size_t next_sweep; /* the value of `cells_used` at which empty leaves are taken back */
};

void shadow_init(struct shadow *shadow);
void shadow_free(struct shadow *shadow);

/* Gives the address a cell that no other address has, and returns its region's entry. */
struct map_entry *shadow_make_room(struct shadow *shadow, uint64_t address, uint64_t size);

static inline struct map_entry *shadow_region(const struct shadow *shadow, uint64_t address)
{
    return map_probe(&shadow->regions, (address >> REGION_SHIFT) + 1);
}

static inline uint64_t *shadow_cell(const struct shadow *shadow, uint64_t value, uint64_t address)
{
    union leaf leaf = {value};
    return &shadow->cells.items[leaf.first + (address % REGION_BYTES >> leaf.shift)];
}

static inline uint64_t cell_offset(uint64_t cell)
{
    return cell % (1 << CELL_OFFSET_BITS) << FINEST_SHIFT;
}

static inline bool cell_is_at(uint64_t cell, uint64_t address)
{
    return cell && cell_offset(cell) == address % REGION_BYTES;
}

static inline struct block cell_block(uint64_t cell)
{
    return (struct block){(cell >> CELL_OFFSET_BITS) % (1 << CELL_SIZE_BITS),
                          (uint32_t)(cell >> CELL_CHAIN_SHIFT),
                          (uint32_t)(cell >> (CELL_OFFSET_BITS + CELL_SIZE_BITS)) & BIRTH_MASK};
}

/* Adds a block whose address is a multiple of 16. Its cell holds a size of at most CELL_MAX_SIZE.
 * Returns the cell that it displaces, or 0. */
static inline uint64_t shadow_put(struct shadow *shadow, uint64_t address, struct block block)
{
    struct map_entry *region = shadow_region(shadow, address);
    uint64_t *cell = region->key ? shadow_cell(shadow, region->value, address) : NULL;
    if (__builtin_expect(!cell || (*cell && !cell_is_at(*cell, address)), 0)) {
        region = shadow_make_room(shadow, address, block.size);
        cell = shadow_cell(shadow, region->value, address);
    }
    uint64_t displaced = *cell;
    *cell = (((uint64_t)block.chain << BIRTH_BITS | block.birth) << CELL_SIZE_BITS |
             MIN_OF(block.size, CELL_MAX_SIZE))
                << CELL_OFFSET_BITS |
            address % REGION_BYTES >> FINEST_SHIFT;
    return displaced;
}

/* The cell of the block at `address`, which is removed by clearing it; or NULL. */
static inline uint64_t *shadow_find(const struct shadow *shadow, uint64_t address)
{
    const struct map_entry *region = shadow_region(shadow, address);
    uint64_t *cell = region->key ? shadow_cell(shadow, region->value, address) : NULL;
    return cell && cell_is_at(*cell, address) ? cell : NULL;
}

static inline void shadow_prefetch(const struct shadow *shadow, uint64_t address)
{
    const struct map_entry *region = shadow_region(shadow, address);
    if (region->key)
        __builtin_prefetch(shadow_cell(shadow, region->value, address), 1);
}

#endif
