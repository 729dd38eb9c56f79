#include "tracer/ledger/accounts/shadow.h"

#include "libbfm/assert.h"

#define ZONES_BYTES           (sizeof(union leaf *) << (ADDRESS_BITS - ZONE_SHIFT))
#define ZONE_BYTES            (sizeof(union leaf) * ZONE_REGIONS)
#define FEWEST_CELLS_TO_SWEEP ((size_t)1 << 18)

static size_t cells_in(unsigned shift)
{
    return (size_t)REGION_BYTES >> shift;
}

void shadow_init(struct shadow *shadow)
{
    shadow->zones = pages_map(ZONES_BYTES);
    shadow->cells_used = 8; /* 0 ends a list of spare leaves */
    shadow->next_sweep = FEWEST_CELLS_TO_SWEEP;
}

void shadow_free(struct shadow *shadow)
{
    for (size_t i = 0; i < shadow->all_zones.count; i++)
        pages_unmap(shadow->all_zones.items[i], ZONE_BYTES);
    pages_unmap(shadow->zones, ZONES_BYTES);
    vector_free(&shadow->all_zones);
    vector_free(&shadow->regions_in_use);
    sparse_free(&shadow->cells);
}

static union leaf *region_of(struct shadow *shadow, uint64_t address)
{
    union leaf **zone = &shadow->zones[address >> ZONE_SHIFT];
    if (!*zone) {
        *zone = pages_map(ZONE_BYTES);
        *vector_add(&shadow->all_zones) = *zone;
    }
    return *zone + (address >> REGION_SHIFT) % ZONE_REGIONS;
}

static void retire(struct shadow *shadow, union leaf leaf)
{
    shadow->cells.items[leaf.first] = shadow->spare_leaves[leaf.shift];
    shadow->spare_leaves[leaf.shift] = leaf.first;
}

static bool is_empty(const struct shadow *shadow, union leaf leaf)
{
    for (size_t i = 0; i < cells_in(leaf.shift); i++)
        if (shadow->cells.items[leaf.first + i])
            return false;
    return true;
}

/* Frees keep no count of a leaf's blocks. Empty leaves are looked for when the cells have to grow,
 * but only once for each eighth of them that is handed out. */
static void sweep(struct shadow *shadow)
{
    size_t kept = 0, spare_cells = 0;
    for (size_t i = 0; i < shadow->regions_in_use.count; i++) {
        uint64_t region = shadow->regions_in_use.items[i];
        union leaf *leaf = region_of(shadow, region);
        if (is_empty(shadow, *leaf)) {
            spare_cells += cells_in(leaf->shift);
            retire(shadow, *leaf);
            leaf->value = 0;
        } else {
            shadow->regions_in_use.items[kept++] = region;
        }
    }
    shadow->regions_in_use.count = kept;
    size_t allowance = shadow->cells_used / 8;
    shadow->next_sweep = shadow->cells_used + 1 + allowance - MIN_OF(spare_cells, allowance);
}

static union leaf new_leaf(struct shadow *shadow, unsigned shift)
{
    union leaf leaf = {.shift = shift, .first = shadow->spare_leaves[shift]};
    if (leaf.first) {
        shadow->spare_leaves[shift] = shadow->cells.items[leaf.first];
        shadow->cells.items[leaf.first] = 0;
    } else {
        leaf.first = shadow->cells_used;
        shadow->cells_used += cells_in(shift);
        dense_reserve(&shadow->cells, shadow->cells_used);
    }
    return leaf;
}

static union leaf refine(struct shadow *shadow, union leaf old, unsigned shift)
{
    ASSERT(shift >= FINEST_SHIFT && shift < old.shift);
    union leaf leaf = new_leaf(shadow, shift);
    for (uint64_t *cell = shadow->cells.items + old.first, *end = cell + cells_in(old.shift);
         cell < end; cell++) {
        if (*cell)
            *leaf_cell(shadow, leaf, cell_offset(*cell)) = *cell;
        *cell = 0;
    }
    retire(shadow, old);
    return leaf;
}

static unsigned highest_bit(uint64_t number)
{
    return 63 - (unsigned)__builtin_clzll(number);
}

uint64_t *shadow_make_room(struct shadow *shadow, uint64_t address, uint64_t size)
{
    if (shadow->cells_used >= shadow->next_sweep)
        sweep(shadow);
    union leaf *leaf = region_of(shadow, address);
    if (leaf->value) {
        uint64_t other = cell_offset(*leaf_cell(shadow, *leaf, address));
        *leaf = refine(shadow, *leaf, highest_bit(other ^ address % REGION_BYTES));
    } else {
        /* Blocks are at least their size apart, rounded up to their alignment. */
        *leaf = new_leaf(shadow, highest_bit(MIN_OF(size + 15, REGION_BYTES) | 1 << FINEST_SHIFT));
        *vector_add(&shadow->regions_in_use) = address - address % REGION_BYTES;
    }
    return leaf_cell(shadow, *leaf, address);
}
