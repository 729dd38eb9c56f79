#include "libbfm/trees/mapping.h"

#include "libbfm/trees/layers.h"
#include "libbfm/trees/space.h"

#define CACHE_SLOTS 4
#define CACHE_BYTES (256 * MIB)

static struct {
    struct lock lock;
    struct rb_tree all; /* the cached ones too */
    struct {
        struct mapping *mapping;
        bool old;
    } cache[CACHE_SLOTS];
    struct density density;
    _Atomic(struct rb_node *) unentered; /* linked by their parents */
} mappings;

_Atomic(const struct extent *) latest_mapping;

static struct mapping *mapping_of(const struct extent *extent)
{
    return CONTAINER_OF(extent, struct mapping, extent);
}

static struct range block_of(struct mapping *mapping)
{
    return (struct range){(char *)(mapping + 1), mapping->pages.end};
}

/* The functions from here to take_cached need the lock. */
static void enter(struct mapping *mapping, enum extent_kind kind)
{
    ASSERT(lock_is_held(&mappings.lock));
    extent_seal(&mapping->extent, sizeof(struct extent) + range_size(block_of(mapping)), kind);
    struct rb_place place = rb_locate(&mappings.all, mapping);
    rb_insert(&mappings.all, &mapping->by_address, place.parent, place.side);
    ADJUST(*(kind == EXTENT_CACHED ? &mapping_totals.cached : &mapping_totals.held),
           mapping->extent.size);
    ADJUST(mapping_totals.count, 1);
    POKE(latest_mapping, &mapping->extent);
}

static void enter_the_unentered(void)
{
    /* Acquire: pairs with mapping_take_without_lock. */
    struct rb_node *node =
        PEEK(mappings.unentered) ? atomic_exchange(&mappings.unentered, NULL) : NULL;
    for (struct rb_node *next; node; node = next) {
        struct mapping *mapping = (struct mapping *)node;
        next = node->parent;
        enter(mapping, extent_kind(&mapping->extent));
    }
}

static void leave(struct mapping *mapping)
{
    ASSERT(lock_is_held(&mappings.lock));
    enter_the_unentered();
    bool cached = extent_kind(&mapping->extent) == EXTENT_CACHED;
    rb_remove(&mappings.all, &mapping->by_address);
    ADJUST(*(cached ? &mapping_totals.cached : &mapping_totals.held), -mapping->extent.size);
    ADJUST(mapping_totals.count, -(size_t)1);
    POKE(latest_mapping, NULL);
}

static struct mapping *evict(size_t slot)
{
    struct mapping *mapping = mappings.cache[slot].mapping;
    mappings.cache[slot].mapping = NULL;
    leave(mapping);
    return mapping;
}

static bool keep(struct mapping *mapping)
{
    if (mapping->extent.size > CACHE_BYTES - PEEK(mapping_totals.cached) || space_is_scarce())
        return false;
    for (size_t slot = 0; slot < CACHE_SLOTS; slot++) {
        if (!mappings.cache[slot].mapping) {
            mappings.cache[slot].mapping = mapping;
            mappings.cache[slot].old = false;
            enter(mapping, EXTENT_CACHED);
            return true;
        }
    }
    return false;
}

/* The smallest that is large enough, or else the largest. */
static struct mapping *take_cached(size_t size)
{
    ASSERT(lock_is_held(&mappings.lock));
    size_t best = CACHE_SLOTS;
    size_t best_size = 0;
    for (size_t slot = 0; slot < CACHE_SLOTS; slot++) {
        const struct mapping *mapping = mappings.cache[slot].mapping;
        size_t found = mapping ? mapping->extent.size : 0;
        if (best_size < size ? found > best_size : found >= size && found < best_size) {
            best = slot;
            best_size = found;
        }
    }
    return best < CACHE_SLOTS ? evict(best) : NULL;
}

static void unmap(struct mapping *mapping)
{
    struct range pages = mapping->pages;
    if (!os_unmap(pages.start, range_size(pages)))
        os_purge(pages.start, range_size(pages));
}

/* The kernel aligns a mapping of whole stripes, so that its huge pages survive a move. */
static size_t length_for(size_t lead, size_t size, bool huge)
{
    return round_up(lead + size, huge ? STRIPE : os_page_size());
}

/* The mapping must not be in the tree. */
static struct mapping *remap(struct mapping *mapping, size_t size)
{
    size_t offset = (size_t)((char *)mapping - mapping->pages.start);
    size_t length = length_for(offset + offsetof(struct mapping, extent), size, mapping->huge);
    if (length == range_size(mapping->pages))
        return mapping;
    char *start = os_remap(mapping->pages.start, range_size(mapping->pages), length);
    if (!start)
        return NULL;
    mapping = (struct mapping *)(start + offset);
    mapping->pages = (struct range){start, start + length};
    return mapping;
}

static void make_huge(struct mapping *mapping)
{
    mapping->huge = os_advise_huge(mapping->pages.start, range_size(mapping->pages), true);
}

static struct mapping *map(struct shape shape, bool huge)
{
    size_t page = os_page_size();
    size_t lead = round_up(sizeof(struct mapping), MIN(shape.alignment, page));
    size_t length = length_for(lead - sizeof(struct extent), shape.size, false);
    char *start = shape.alignment > page ? os_map_aligned(length, shape.alignment, lead)
                                         : os_map(NULL, length);
    if (!start)
        return NULL;
    struct mapping *mapping = (struct mapping *)(start + lead) - 1;
    mapping->pages = (struct range){start, start + length};
    if (huge)
        make_huge(mapping);
    return mapping;
}

/* A cached mapping is cut or extended to size, so that its resident pages serve again. */
static struct mapping *reuse(struct mapping *cached, struct request *request)
{
    size_t had = cached->extent.size;
    size_t size = request->shape.size;
    struct mapping *mapping = remap(cached, size);
    if (mapping)
        request->fresh = size - MIN(had, size);
    else
        unmap(cached);
    return mapping;
}

struct extent *mapping_take(struct request *request)
{
    struct shape shape = request->shape;
    lock_acquire(&mappings.lock);
    bool plain = !request->zeroed && shape.alignment == ALIGNMENT;
    struct mapping *mapping = plain ? take_cached(shape.size) : NULL;
    bool huge = !mapping && density_favours_huge(&mappings.density, shape.size, request->zeroed);
    ADJUST(mapping_totals.cache_hits, mapping != NULL);
    lock_release(&mappings.lock);

    if (!mapping || !(mapping = reuse(mapping, request))) {
        mapping_flush_cache();
        space_reassess(shape.size);
        if (!(mapping = map(shape, huge)))
            return NULL;
        request->fresh = shape.size;
        request->zero = block_of(mapping);
    }
    lock_acquire(&mappings.lock);
    enter(mapping, request->kind);
    density_note(&mappings.density, request->fresh, block_of(mapping));
    lock_release(&mappings.lock);
    layers_moved(shape.size);
    ASSERT(mapping->extent.size >= shape.size);
    ASSERT(is_aligned(mapping + 1, shape.alignment));
    return &mapping->extent;
}

struct extent *mapping_take_without_lock(struct shape shape, enum extent_kind kind)
{
    struct mapping *mapping = map(shape, false);
    if (!mapping)
        return NULL;
    extent_seal(&mapping->extent, sizeof(struct extent) + range_size(block_of(mapping)), kind);
    struct rb_node *node = &mapping->by_address;
    while (!atomic_compare_exchange_weak(&mappings.unentered, &node->parent, node))
        continue;
    return &mapping->extent;
}

void mapping_give(struct extent *extent)
{
    ASSERT(extent_is_held(extent) && extent_end(extent) == mapping_of(extent)->pages.end);
    struct mapping *mapping = mapping_of(extent);
    size_t size = extent->size;
    lock_acquire(&mappings.lock);
    density_judge(&mappings.density); /* while its probes can still be read */
    leave(mapping);
    bool kept = keep(mapping);
    lock_release(&mappings.lock);
    if (!kept)
        unmap(mapping);
    layers_moved(size);
}

void mapping_expect(struct extent *extent, struct range contents)
{
    struct density density = {0};
    if (mapping_of(extent)->huge)
        return;
    density_note(&density, range_size(contents), contents);
    density_judge(&density);
    if (density.dense_run)
        make_huge(mapping_of(extent));
}

struct extent *mapping_resize(struct extent *extent, size_t size)
{
    struct mapping *mapping = mapping_of(extent);
    enum extent_kind kind = extent_kind(extent);
    size_t old_size = extent->size;
    if (size > old_size) {
        mapping_expect(extent, block_of(mapping));
        space_reassess(size - old_size);
    }
    /* Locked throughout, so that no walk of the heap misses the block. */
    lock_acquire(&mappings.lock);
    leave(mapping);
    struct mapping *moved = remap(mapping, size);
    enter(moved ? moved : mapping, kind);
    lock_release(&mappings.lock);
    layers_moved(MAX(size, old_size) - MIN(size, old_size));
    return moved ? &moved->extent : NULL;
}

bool mapping_exists(const struct extent *extent)
{
    const void *node = (const void *)((uintptr_t)extent - offsetof(struct mapping, extent));
    if (lock_was_interrupted())
        return true;
    lock_acquire(&mappings.lock);
    enter_the_unentered();
    bool exists = node && rb_locate(&mappings.all, node).above == node;
    lock_release(&mappings.lock);
    return exists;
}

static bool sweep_cache(bool young_too)
{
    bool unmapped = false;
    for (size_t slot = 0; slot < CACHE_SLOTS && PEEK(mapping_totals.cached); slot++) {
        lock_acquire(&mappings.lock);
        bool due = mappings.cache[slot].mapping && (young_too || mappings.cache[slot].old);
        struct mapping *mapping = due ? evict(slot) : NULL;
        mappings.cache[slot].old = true;
        lock_release(&mappings.lock);
        if (mapping) {
            size_t size = mapping->extent.size;
            unmap(mapping);
            layers_moved(size);
            unmapped = true;
        }
    }
    return unmapped;
}

void mapping_age_cache(void)
{
    sweep_cache(false);
}

bool mapping_flush_cache(void)
{
    return sweep_cache(true);
}

struct mapping *mapping_next(const struct mapping *mapping)
{
    return (struct mapping *)(mapping ? rb_neighbour(&mapping->by_address, RB_RIGHT)
                                      : rb_extreme(&mappings.all, RB_LEFT));
}

const char *mappings_check(void)
{
    size_t held = 0;
    size_t cached = 0;
    if (!rb_is_valid(&mappings.all))
        return "the tree of mappings is not red-black";
    for (const struct mapping *mapping = NULL; (mapping = mapping_next(mapping));) {
        const struct extent *extent = &mapping->extent;
        if (extent_kind(extent) > EXTENT_CACHED || extent_end(extent) != mapping->pages.end)
            return "a mapping's prefix is damaged";
        *(extent_is_held(extent) ? &held : &cached) += extent->size;
    }
    if (held != PEEK(mapping_totals.held) || cached != PEEK(mapping_totals.cached))
        return "the mappings do not add up";
    return NULL;
}

bool mappings_freeze(bool patient)
{
    if (!lock_freeze(&mappings.lock, patient))
        return false;
    enter_the_unentered();
    return true;
}

void mappings_thaw(void)
{
    lock_thaw(&mappings.lock);
}
