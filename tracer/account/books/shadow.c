#include "tracer/account/books/shadow.h"

#define FEWEST_CELLS_TO_SWEEP ((size_t)1 << 18)

static size_t cells_in(unsigned shift)
{
    return (size_t)REGION_BYTES >> shift;
}

void shadow_init(struct shadow *shadow)
{
    map_grow(&shadow->regions);
    shadow->cells_used = 8; /* 0 ends a list of spare leaves */
    shadow->next_sweep = FEWEST_CELLS_TO_SWEEP;
}

void shadow_free(struct shadow *shadow)
{
    map_free(&shadow->regions);
    sparse_free(&shadow->cells);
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

/* Frees keep no count of a leaf's blocks. Empty leaves are looked for whenever the cells have grown
 * by a quarter, which bounds both the waste and the cost. */
static void sweep(struct shadow *shadow)
{
    for (size_t i = 0; i < shadow->regions.capacity; i++) {
        struct map_entry *region = &shadow->regions.entries[i];
        while (region->key && is_empty(shadow, (union leaf){region->value})) {
            retire(shadow, (union leaf){region->value});
            map_remove(&shadow->regions, region);
        }
    }
    shadow->next_sweep = shadow->cells_used + shadow->cells_used / 4;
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
    union leaf leaf = new_leaf(shadow, shift);
    for (uint64_t *cell = shadow->cells.items + old.first, *end = cell + cells_in(old.shift);
         cell < end; cell++) {
        if (*cell)
            *shadow_cell(shadow, leaf.value, cell_offset(*cell)) = *cell;
        *cell = 0;
    }
    retire(shadow, old);
    return leaf;
}

static unsigned highest_bit(uint64_t number)
{
    return 63 - (unsigned)__builtin_clzll(number);
}

struct map_entry *shadow_make_room(struct shadow *shadow, uint64_t address, uint64_t size)
{
    if (shadow->cells_used >= shadow->next_sweep)
        sweep(shadow);
    uint64_t *value = map_at(&shadow->regions, (address >> REGION_SHIFT) + 1);
    if (*value) {
        uint64_t other = cell_offset(*shadow_cell(shadow, *value, address));
        unsigned shift = highest_bit(other ^ address % REGION_BYTES);
        *value = refine(shadow, (union leaf){*value}, shift).value;
    } else {
        /* Blocks are at least their size apart, rounded up to their alignment. */
        unsigned shift = highest_bit(MIN_OF(size + 15, REGION_BYTES) | 1 << FINEST_SHIFT);
        *value = new_leaf(shadow, shift).value;
    }
    return shadow_region(shadow, address);
}
