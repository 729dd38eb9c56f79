#include "libbfm/trees/take.h"

#include "libbfm/system/pagemap.h"
#include "libbfm/trees/layers.h"
#include "libbfm/trees/space.h"
#include "libbfm/trees/stripes.h"

#define SPARE_MIN       (512 * KIB) /* a neighbour with less keeps it for its own threads */
#define TOUCHED_TRIES   4
#define SCARCE_FREE_MAX (3 * STRIPE)

static void account(struct subheap *subheap, enum extent_kind kind, size_t change)
{
    ASSERT(lock_is_held(&subheap->lock));
    if (kind == EXTENT_RECORD)
        ADJUST(subheap->records, change);
    else
        ADJUST(subheap->large, change);
    ASSERT(PEEK(subheap->records) + PEEK(subheap->large) <= PEEK(subheap->touched));
    ASSERT(PEEK(subheap->touched) <= PEEK(subheap->mapped));
}

static bool is_mostly_touched(const struct free_block *block, struct range place)
{
    return !block->clean || pagemap_count_clean(place) <= range_size(place) / 2;
}

/* A slightly worse fit is better than page faults, and than a higher peak. */
static struct free_block *touched_fit(const struct trees *trees, struct free_block *best,
                                      struct shape shape, struct range *place)
{
    struct range spot = *place;
    for (int tries = 0; best && tries < TOUCHED_TRIES; tries++) {
        if (is_mostly_touched(best, spot)) {
            *place = spot;
            return best;
        }
        best = trees_next_fit(trees, best, shape, &spot);
    }
    return NULL;
}

/* Where the program touches little of its blocks, most faults come from the prefixes, in ever new
 * places. A coarse grain keeps them to few pages, and the slack is never touched. */
static struct shape with_grain(const struct subheap *subheap, struct shape shape)
{
    if (shape.size < GRAINED_MIN || shape.alignment > ALIGNMENT || !subheap->density.sparse_run ||
        space_is_scarce())
        return shape;
    return (struct shape){round_up(shape.size, SPARSE_GRAIN), SPARSE_GRAIN, 0};
}

static struct extent *take_locked(struct subheap *subheap, struct request *request, bool may_grow)
{
    struct shape shape = with_grain(subheap, request->shape);
    struct range place = {0};
    struct free_block *block = trees_best_fit(&subheap->trees, shape, &place);
    struct free_block *touched = touched_fit(&subheap->trees, block, shape, &place);
    if (touched)
        block = touched;
    else if (!may_grow)
        return NULL;
    if (block) {
        ADJUST(subheap->hits, 1);
    } else {
        ADJUST(subheap->misses, 1);
        if (!space_grow(subheap, shape.size + shape.alignment + MIN_EXTENT))
            return NULL;
        block = trees_best_fit(&subheap->trees, shape, &place);
    }
    ASSERT(block && range_size(place) >= shape.size);
    ASSERT(is_aligned(place.start + request->shape.offset, request->shape.alignment));
    stripes_carve(subheap, block, place, request);
    struct extent *extent = (struct extent *)place.start;
    extent_seal(extent, range_size(place), request->kind);
    account(subheap, request->kind, extent->size);
    return extent;
}

static struct extent *take(struct subheap *subheap, struct request *request, bool may_grow)
{
    lock_acquire(&subheap->lock);
    struct extent *extent = take_locked(subheap, request, may_grow);
    lock_release(&subheap->lock);
    layers_moved(extent ? request->shape.size : 0);
    return extent;
}

static struct subheap *richest_neighbour(const struct subheap *home, size_t size)
{
    struct subheap *richest = NULL;
    size_t most = MAX(size, SPARE_MIN);
    for (unsigned number = subheap_count(); number; number--) {
        struct subheap *other = subheap_at(number);
        if (other != home && other->node == home->node && PEEK(other->trees.purgeable) >= most) {
            richest = other;
            most = PEEK(other->trees.purgeable);
        }
    }
    return richest;
}

struct extent *subheap_take_touched(struct subheap *home, struct request *request)
{
    struct extent *extent = take(home, request, false);
    struct subheap *neighbour = extent ? NULL : richest_neighbour(home, request->shape.size);
    return neighbour ? take(neighbour, request, false) : extent;
}

struct extent *subheap_take(struct subheap *home, struct request *request)
{
    struct extent *extent = subheap_count() > 1 ? subheap_take_touched(home, request) : NULL;
    extent = extent ? extent : take(home, request, true);
    /* At a limit of the system's, another subheap may still have room. */
    for (unsigned number = subheap_count(); !extent && number; number--)
        if (subheap_at(number) != home && PEEK(subheap_at(number)->mapped) > request->shape.size)
            extent = take(subheap_at(number), request, true);
    return extent;
}

void subheap_give(struct extent *extent)
{
    ASSERT(extent_kind(extent) != EXTENT_FREE && extent_kind(extent) != EXTENT_INVALID);
    struct subheap *subheap = subheap_at(pagemap_subheap(extent));
    size_t size = extent->size;
    lock_acquire(&subheap->lock);
    account(subheap, extent_kind(extent), -size);
    extent_seal(extent, size, EXTENT_FREE);
    struct free_block *block =
        trees_insert(&subheap->trees, (struct range){(char *)extent, extent_end(extent)}, 0);
    if (UNLIKELY(block->extent.size >= SCARCE_FREE_MAX && space_is_scarce()))
        space_unmap(subheap, block);
    lock_release(&subheap->lock);
    layers_moved(size);
}

/* The free block at `start`, if it has `size` bytes or can be grown to. */
static struct free_block *room_at(struct subheap *subheap, char *start, size_t size)
{
    struct free_block *block = trees_starting_at(&subheap->trees, start);
    char *end = block ? extent_end(&block->extent) : start;
    if ((size_t)(end - start) < size && end == subheap->span.end && space_grow(subheap, size))
        block = trees_starting_at(&subheap->trees, start);
    return block && block->extent.size >= size ? block : NULL;
}

static bool has_touched_room(const struct subheap *subheap, size_t size)
{
    struct shape shape = {size, ALIGNMENT, sizeof(struct extent)};
    struct range place = {0};
    struct free_block *best = trees_best_fit(&subheap->trees, shape, &place);
    return touched_fit(&subheap->trees, best, shape, &place) != NULL;
}

/* Returns the extent's new end, or NULL. */
static char *move_end(struct subheap *subheap, struct extent *extent, size_t size, size_t *fresh)
{
    char *end = extent_end(extent);
    if (size <= extent->size) {
        if (extent->size - size < MIN_EXTENT)
            return end;
        trees_insert(&subheap->trees, (struct range){(char *)extent + size, end}, 0);
        return (char *)extent + size;
    }
    size_t more = MAX(size - extent->size, MIN_EXTENT);
    struct free_block *block = room_at(subheap, end, more);
    if (!block)
        return NULL;
    struct range place = free_block_place(block, end, more);
    /* Or buffers that grow one after another would each march on into fresh pages. */
    if (!is_mostly_touched(block, place) && has_touched_room(subheap, size))
        return NULL;
    struct request request = {.kind = EXTENT_LARGE};
    stripes_carve(subheap, block, place, &request);
    *fresh += request.fresh;
    return place.end;
}

bool subheap_resize(struct extent *extent, size_t size, size_t *fresh)
{
    ASSERT(extent_is_held(extent));
    struct subheap *subheap = subheap_at(pagemap_subheap(extent));
    size_t old_size = extent->size;
    lock_acquire(&subheap->lock);
    char *end = move_end(subheap, extent, MAX(size, MIN_EXTENT), fresh);
    if (end) {
        extent_seal(extent, (size_t)(end - (char *)extent), extent_kind(extent));
        account(subheap, EXTENT_LARGE, extent->size - old_size);
    }
    lock_release(&subheap->lock);
    layers_moved(MAX(extent->size, old_size) - MIN(extent->size, old_size));
    return end != NULL;
}
