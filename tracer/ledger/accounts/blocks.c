#include "tracer/ledger/accounts/blocks.h"

#include "libbfm/assert.h"

#define SIZE_BITS  (64 - CHAIN_BITS - BIRTH_BITS)
#define LARGE_SIZE ((UINT64_C(1) << SIZE_BITS) - 1)

void blocks_init(struct blocks *blocks, bool is_dense)
{
    blocks->is_dense = is_dense;
    if (is_dense)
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

uint64_t blocks_take_large_size(struct blocks *blocks, uint64_t address)
{
    struct map_entry *entry = map_probe(&blocks->large_sizes, address);
    ASSERT(entry->key == address);
    uint64_t size = entry->value;
    map_remove(&blocks->large_sizes, entry);
    return size;
}

void blocks_put_large_size(struct blocks *blocks, uint64_t address, uint64_t size)
{
    *map_at(&blocks->large_sizes, address) = size;
}

bool blocks_take_scattered(struct blocks *blocks, uint64_t address, struct block *block)
{
    struct map_entry *entry = map_find(&blocks->scattered, address);
    if (!entry)
        return false;
    *block = unpack(blocks, *entry);
    map_remove(&blocks->scattered, entry);
    if (block->size >= LARGE_SIZE)
        blocks_take_large_size(blocks, address);
    blocks->freed[blocks->free_count++ % FREES_KEPT] = (struct freed_block){address, *block};
    return true;
}

bool blocks_put_scattered(struct blocks *blocks, uint64_t address, struct block block,
                          struct block *displaced)
{
    bool displaces = blocks_take_scattered(blocks, address, displaced);
    *map_at(&blocks->scattered, address) = ((uint64_t)block.chain << BIRTH_BITS | block.birth)
                                               << SIZE_BITS |
                                           MIN_OF(block.size, LARGE_SIZE);
    if (block.size >= LARGE_SIZE)
        blocks_put_large_size(blocks, address, block.size);
    return displaces;
}

bool blocks_find(const struct blocks *blocks, uint64_t address, struct block *block)
{
    const uint64_t *cell =
        is_in_shadow(blocks, address) ? shadow_find(&blocks->shadow, address) : NULL;
    const struct map_entry *entry = cell ? NULL : map_find(&blocks->scattered, address);
    if (cell || entry)
        *block = cell ? cell_block(*cell) : unpack(blocks, *entry);
    if (cell && block->size == CELL_MAX_SIZE)
        block->size = map_probe(&blocks->large_sizes, address)->value;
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

/* A word is written only if it changes: a forked accountant shares these pages with its parent. */
static void visit_word(uint64_t *word, unsigned birth_shift, struct block block,
                       block_visitor *visit, void *context)
{
    uint32_t birth = block.birth;
    visit(&block, context);
    if (block.birth != birth)
        *word ^= (uint64_t)(birth ^ block.birth) << birth_shift;
}

static void visit_region(struct blocks *blocks, uint64_t region, block_visitor *visit,
                         void *context)
{
    union leaf leaf = shadow_leaf(&blocks->shadow, region);
    uint64_t *cell = leaf_cell(&blocks->shadow, leaf, 0);
    for (uint64_t *end = cell + (REGION_BYTES >> leaf.shift); cell < end; cell++) {
        if (!*cell)
            continue;
        struct block block = cell_block(*cell);
        if (block.size == CELL_MAX_SIZE)
            block.size = map_probe(&blocks->large_sizes, region + cell_offset(*cell))->value;
        visit_word(cell, CELL_OFFSET_BITS + CELL_SIZE_BITS, block, visit, context);
    }
}

void blocks_visit(struct blocks *blocks, block_visitor *visit, void *context)
{
    for (size_t i = 0; i < blocks->shadow.regions_in_use.count; i++)
        visit_region(blocks, blocks->shadow.regions_in_use.items[i], visit, context);
    for (size_t i = 0; i < blocks->scattered.capacity; i++) {
        struct map_entry *entry = &blocks->scattered.entries[i];
        if (entry->key)
            visit_word(&entry->value, SIZE_BITS, unpack(blocks, *entry), visit, context);
    }
}

static bool holds(const struct blocks *blocks, uint64_t start, uint64_t address,
                  struct block *block)
{
    struct block found;
    if (!blocks_find(blocks, start, &found) || address - start >= found.size)
        return false;
    *block = found;
    return true;
}

static bool any_holds(const struct blocks *blocks, const struct map *starts, uint64_t address,
                      struct block *block)
{
    for (size_t i = 0; i < starts->capacity; i++) {
        uint64_t start = starts->entries[i].key;
        if (start && start <= address && holds(blocks, start, address, block))
            return true;
    }
    return false;
}

/* Reads whole tables, which is affordable: the program aborts after a bad free. */
bool blocks_find_around(const struct blocks *blocks, uint64_t address, struct block *block)
{
    for (uint64_t back = 0; back < CELL_MAX_SIZE; back++)
        if (holds(blocks, address - back, address, block))
            return true;
    return any_holds(blocks, &blocks->large_sizes, address, block) ||
           any_holds(blocks, &blocks->scattered, address, block);
}
