#include "libbfm/trees/space.h"

#include "libbfm/system/pagemap.h"
#include "libbfm/trees/layers.h"
#include "libbfm/trees/stripes.h"

#define MAX_GROWTH (256 * MIB)

/* The kernel places mappings downward, each below the last. A subheap starts this far below them,
 * so that it can grow upward as one mapping, with all its clean memory at the top. */
#define HEADROOM ((size_t)1 << (ADDRESS_BITS > 32 ? 34 : 28))

static _Atomic bool scarce;

void space_reassess(size_t more)
{
    size_t mapped = PEEK(mapping_totals.held) + more;
    for (unsigned number = subheap_count(); number; number--)
        mapped += PEEK(subheap_at(number)->mapped);
    POKE(scarce, mapped > os_address_space_limit() / 4);
}

bool space_is_scarce(void)
{
    return PEEK(scarce);
}

static void set_owner(struct range stripes, unsigned number)
{
    ASSERT(is_aligned(stripes.start, STRIPE) && is_aligned(stripes.end, STRIPE));
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        POKE(pagemap_stripe(stripe)->subheap, (uint8_t)number);
}

static char *map_at(char *start, size_t size)
{
    char *mapped = start ? os_map(start, size) : NULL;
    if (!mapped || mapped == start)
        return mapped;
    os_unmap(mapped, size);
    return NULL;
}

/* Well below where the kernel would choose, if it can. A limit may leave no room for more than the
 * stripes themselves, even for a moment. */
static char *map_elsewhere(size_t size)
{
    static _Atomic size_t origins;
    char *top = os_map(NULL, os_page_size());
    if (!top)
        return NULL;
    os_unmap(top, os_page_size());
    size_t depth = atomic_fetch_add_explicit(&origins, 1, memory_order_relaxed) + 1;
    char *origin = depth <= (uintptr_t)top / 2 / HEADROOM && size <= HEADROOM
                       ? map_at(align_down(top, STRIPE) - depth * HEADROOM, size)
                       : NULL;
    origin = origin ? origin : os_map_aligned(size, STRIPE, 0);
    if (!origin)
        atomic_fetch_sub_explicit(&origins, 1, memory_order_relaxed);
    return origin;
}

/* The lowest place in the subheap's span where so much has been unmapped. */
static char *find_hole(const struct subheap *subheap, size_t size)
{
    char *start = subheap->span.start;
    if (range_size(subheap->span) < PEEK(subheap->mapped) + size)
        return NULL;
    for (char *stripe = start; stripe < subheap->span.end; stripe += STRIPE) {
        if (pagemap_subheap(stripe))
            start = stripe + STRIPE;
        else if ((size_t)(stripe - start) + STRIPE >= size)
            return start;
    }
    return NULL;
}

static char *map_stripes(struct subheap *subheap, size_t size)
{
    char *start = map_at(find_hole(subheap, size), size);
    if (start)
        return start;
    if (!(start = map_at(subheap->span.end, size))) {
        if (!(start = map_elsewhere(size)))
            return NULL;
        subheap->span.start = start;
    }
    subheap->span.end = start + size;
    return start;
}

static bool add_stripes(struct subheap *subheap, size_t size)
{
    char *start = map_stripes(subheap, size);
    if (!start)
        return false;
    struct range stripes = {start, start + size};
    if (!pagemap_cover(stripes)) {
        os_unmap(start, size);
        return false;
    }
    ASSERT(pagemap_count_clean(stripes) == size);
    set_owner(stripes, subheap_number(subheap));
    ADJUST(subheap->mapped, size);
    /* Unless it joins a free block, the new one's prefix is written on its first page. */
    if (!trees_ending_at(&subheap->trees, start))
        size -= stripes_touch(subheap, (struct range){start, start + MIN_EXTENT}, false);
    trees_insert(&subheap->trees, stripes, size);
    return true;
}

bool space_grow(struct subheap *subheap, size_t size)
{
    ASSERT(lock_is_held(&subheap->lock));
    size_t needed = round_up(size, STRIPE);
    size_t ample = round_up(MIN(PEEK(subheap->mapped) / 4, MAX_GROWTH), STRIPE);
    space_reassess(needed);
    ample = space_is_scarce() ? 0 : ample;
    return (ample > needed && add_stripes(subheap, ample)) || add_stripes(subheap, needed);
}

/* The whole stripes of a block that leave nothing, or enough for a free block, on each side. */
static struct range stripes_inside(struct free_block *block)
{
    char *start = (char *)block;
    char *end = extent_end(&block->extent);
    return (struct range){
        start == align_down(start, STRIPE) ? start : align_up(start + MIN_EXTENT, STRIPE),
        end == align_down(end, STRIPE) ? end : align_down(end - MIN_EXTENT, STRIPE)};
}

void space_unmap(struct subheap *subheap, struct free_block *block)
{
    ASSERT(lock_is_held(&subheap->lock));
    struct range stripes = stripes_inside(block);
    struct range rest = {stripes.end, extent_end(&block->extent)};
    if (stripes.start >= stripes.end)
        return;
    size_t size = range_size(stripes);
    if (rest.start < rest.end)
        stripes_touch(subheap, (struct range){rest.start, rest.start + MIN_EXTENT}, false);
    trees_carve(&subheap->trees, block, stripes,
                pagemap_count_clean((struct range){(char *)block, stripes.start}),
                pagemap_count_clean(rest));

    /* The page map is cleared first, as another subheap may be given these addresses at once. */
    size_t clean = stripes_forget(stripes);
    set_owner(stripes, 0);
    if (!os_unmap(stripes.start, size)) {
        set_owner(stripes, subheap_number(subheap));
        pagemap_set_touched(stripes);
        ADJUST(subheap->touched, clean);
        trees_insert(&subheap->trees, stripes, 0);
    } else {
        ADJUST(subheap->touched, clean - size);
        ADJUST(subheap->mapped, -size);
        if (subheap->span.end == stripes.end)
            subheap->span.end = MAX(stripes.start, subheap->span.start);
    }
    POKE(subheap->returned,
         MIN(PEEK(subheap->returned), PEEK(subheap->mapped) - PEEK(subheap->touched)));
}
