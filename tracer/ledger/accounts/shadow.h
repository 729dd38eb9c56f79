/* Blocks by address, for when every block is reported.
 *
 * A hash table would scatter neighbouring blocks, and miss the cache and the TLB at each event.
 * Here each 8 KiB region of the heap has a leaf that the address indexes directly, so the
 * accountant has the locality that the program has. A leaf has a cell for each 2^shift bytes, and
 * is made finer when two blocks want one cell. A page record has one block size, so that is rare.
 *
 *   address ─► zone (1 GiB) ─► region's leaf ─► cell = chain:25 birth:20 size:10 offset/16:9, or 0
 */
#ifndef BFM_LEDGER_SHADOW_H
#define BFM_LEDGER_SHADOW_H

#include "libbfm/assert.h"
#include "tracer/ledger/accounts/accounts.h"

#define ADDRESS_BITS     48
#define ZONE_SHIFT       30
#define ZONE_REGIONS     (1 << (ZONE_SHIFT - REGION_SHIFT))
#define REGION_SHIFT     13
#define REGION_BYTES     (UINT64_C(1) << REGION_SHIFT)
#define FINEST_SHIFT     4
#define CELL_OFFSET_BITS (REGION_SHIFT - FINEST_SHIFT)
#define CELL_SIZE_BITS   10
#define CELL_MAX_SIZE    ((UINT64_C(1) << CELL_SIZE_BITS) - 1)
#define CELL_CHAIN_SHIFT (CELL_OFFSET_BITS + CELL_SIZE_BITS + BIRTH_BITS)

_Static_assert(CELL_CHAIN_SHIFT + CHAIN_BITS == 64, "a cell is one word");

/* A leaf's first cell in `cells`, and its shift; all zeros if a region has none. */
union leaf {
    uint64_t value;
    struct {
        uint64_t shift : 8, first : 56;
    };
};

struct shadow {
    union leaf **zones;
    VECTOR(union leaf *) all_zones;
    VECTOR(uint64_t) regions_in_use; /* their addresses */
    SPARSE(uint64_t) cells;
    size_t cells_used;
    uint64_t spare_leaves[REGION_SHIFT + 1]; /* lists by shift, linked through the first cell */
    size_t next_sweep; /* the value of `cells_used` at which empty leaves are taken back */
};

void shadow_init(struct shadow *shadow);
void shadow_free(struct shadow *shadow);

/* Gives the address a cell that no other address has. */
uint64_t *shadow_make_room(struct shadow *shadow, uint64_t address, uint64_t size);

/* The other functions take only such addresses. */
static inline bool shadow_covers(uint64_t address)
{
    return !(address % (1 << FINEST_SHIFT) | address >> ADDRESS_BITS);
}

static inline uint64_t *leaf_cell(const struct shadow *shadow, union leaf leaf, uint64_t address)
{
    return &shadow->cells.items[leaf.first + (address % REGION_BYTES >> leaf.shift)];
}

static inline union leaf shadow_leaf(const struct shadow *shadow, uint64_t address)
{
    ASSERT(shadow_covers(address));
    const union leaf *zone = shadow->zones[address >> ZONE_SHIFT];
    return zone ? zone[(address >> REGION_SHIFT) % ZONE_REGIONS] : (union leaf){0};
}

/* NULL if the region has no leaf. */
static inline uint64_t *shadow_cell(const struct shadow *shadow, uint64_t address)
{
    union leaf leaf = shadow_leaf(shadow, address);
    return leaf.value ? leaf_cell(shadow, leaf, address) : NULL;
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

/* Adds a block. Its cell holds a size of at most CELL_MAX_SIZE.
 * Returns the cell that it displaces, or 0. */
static inline uint64_t shadow_put(struct shadow *shadow, uint64_t address, struct block block)
{
    uint64_t *cell = shadow_cell(shadow, address);
    if (__builtin_expect(!cell || (*cell && !cell_is_at(*cell, address)), 0))
        cell = shadow_make_room(shadow, address, block.size);
    ASSERT(block.chain != CHAIN_TOTAL && (!*cell || cell_is_at(*cell, address)));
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
    uint64_t *cell = shadow_cell(shadow, address);
    return cell && cell_is_at(*cell, address) ? cell : NULL;
}

#endif
