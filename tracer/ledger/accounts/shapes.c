#include "tracer/ledger/accounts/shapes.h"

static uint64_t *place_of(struct map *places, uint64_t first, uint64_t second)
{
    return map_at(places, hash_step(hash_step(0, first), second) | 1);
}

static uint32_t joined_shape(struct shapes *shapes, uint32_t shape)
{
    struct shape *all = shapes->shapes.items;
    while (all[shape].joined != shape)
        shape = all[shape].joined = all[all[shape].joined].joined;
    return shape;
}

static uint32_t shape_of(struct shapes *shapes, uint64_t root_size, uint64_t hanging_bytes)
{
    uint64_t power = hanging_bytes ? 64 - (uint64_t)__builtin_clzll(hanging_bytes) : 0;
    uint64_t *place = place_of(&shapes->shape_places, root_size, power);
    if (!*place) {
        struct shape shape = {(uint32_t)shapes->shapes.count, root_size};
        *vector_add(&shapes->shapes) = shape;
        *place = shapes->shapes.count;
    }
    return (uint32_t)*place - 1;
}

static void join_by_member(struct shapes *shapes, uint32_t shape, uint32_t chain)
{
    uint64_t *first =
        place_of(&shapes->shapes_by_member, shapes->shapes.items[shape].root_size, chain);
    if (!*first)
        *first = shape + 1;
    uint32_t other = joined_shape(shapes, (uint32_t)*first - 1);
    shapes->shapes.items[joined_shape(shapes, shape)].joined = other;
}

static uint32_t roots_of(struct shapes *shapes, uint32_t shape, uint32_t chain)
{
    uint64_t *place = place_of(&shapes->root_places, shape, chain);
    if (!*place) {
        *vector_add(&shapes->roots) = (struct root_sum){.shape = shape, .chain = chain};
        *place = shapes->roots.count;
    }
    return (uint32_t)*place - 1;
}

static void add_members(struct shapes *shapes, uint32_t roots, const struct member_sum *members)
{
    uint64_t *place = place_of(&shapes->member_places, roots, members->chain);
    if (!*place) {
        *vector_add(&shapes->members) =
            (struct member_sum){.roots = roots, .chain = members->chain};
        *place = shapes->members.count;
    }
    struct member_sum *sum = &shapes->members.items[*place - 1];
    add_weight(&sum->weight, members->weight);
    sum->usable_bytes += members->usable_bytes;
    sum->is_like_root |= members->is_like_root;
}

static void add_root(struct root_sum *sum, const struct accounts *heap,
                     const struct lost_structure *structure)
{
    const struct hanging_sum *hanging = &structure->hanging;
    sum->count++;
    sum->found_bytes += structure->found_bytes;
    sum->hanging.sampled_bytes += hanging->sampled_bytes;
    sum->hanging.unsampled_bytes += hanging->unsampled_bytes;
    sum->hanging.blocks += hanging->blocks;
    if (structure->sample.chain == CHAIN_TOTAL)
        return;
    struct weight weight = accounts_weigh(heap, structure->sample.size);
    add_weight(&sum->weight, weight);
    sum->weighted_hanging +=
        (double)weight.amount.blocks * (double)(hanging->sampled_bytes + hanging->unsampled_bytes);
}

static void close_structure(struct shapes *shapes, const struct accounts *heap)
{
    const struct lost_structure *open = &shapes->open;
    if (!open->root)
        return;
    uint32_t shape = shape_of(shapes, open->root_size, open->found_bytes - open->root_size);
    uint32_t roots = roots_of(shapes, shape, open->sample.chain);
    add_root(&shapes->roots.items[roots], heap, open);
    for (size_t i = 0; i < shapes->open_members.count; i++) {
        add_members(shapes, roots, &shapes->open_members.items[i]);
        join_by_member(shapes, shape, shapes->open_members.items[i].chain);
    }
    shapes->open = (struct lost_structure){0};
    shapes->open_members.count = 0;
}

static void add_hanging_sample(struct shapes *shapes, const struct accounts *heap,
                               struct block sample, uint64_t usable_size)
{
    uint64_t *place = map_at(&shapes->open_places, sample.chain);
    if (*place >= shapes->open_members.count ||
        shapes->open_members.items[*place].chain != sample.chain) {
        *place = shapes->open_members.count;
        *vector_add(&shapes->open_members) = (struct member_sum){.chain = sample.chain};
    }
    struct member_sum *sum = &shapes->open_members.items[*place];
    struct weight weight = accounts_weigh(heap, sample.size);
    add_weight(&sum->weight, weight);
    sum->usable_bytes += (double)usable_size * (double)weight.amount.blocks / ONE_BLOCK;
    sum->is_like_root |= usable_size == shapes->open.root_size;
    shapes->open.hanging.sampled_bytes += sample.size;
}

void shapes_add(struct shapes *shapes, const struct accounts *heap, const struct blocks *blocks,
                const struct wire_lost *lost)
{
    struct lost_structure *open = &shapes->open;
    if (!lost->address || !lost->root)
        return;
    if (lost->root != open->root)
        close_structure(shapes, heap);
    struct block sample = {0};
    bool is_sample = blocks_find(blocks, lost->address, &sample);
    open->root = lost->root;
    open->found_bytes += lost->size;
    if (lost->address == lost->root) {
        open->root_size = lost->size;
        open->sample = sample;
        return;
    }
    open->hanging.blocks++;
    if (is_sample)
        add_hanging_sample(shapes, heap, sample, lost->size);
    else
        open->hanging.unsampled_bytes += lost->size;
}

void shapes_complete(struct shapes *shapes, const struct accounts *heap)
{
    close_structure(shapes, heap);
    for (size_t i = 0; i < shapes->roots.count; i++)
        shapes->roots.items[i].shape = joined_shape(shapes, shapes->roots.items[i].shape);
}

void shapes_free(struct shapes *shapes)
{
    vector_free(&shapes->shapes);
    vector_free(&shapes->roots);
    vector_free(&shapes->members);
    vector_free(&shapes->open_members);
    map_free(&shapes->shape_places);
    map_free(&shapes->shapes_by_member);
    map_free(&shapes->root_places);
    map_free(&shapes->member_places);
    map_free(&shapes->open_places);
    *shapes = (struct shapes){0};
}
