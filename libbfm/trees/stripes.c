#include "libbfm/trees/stripes.h"

#include "libbfm/system/pagemap.h"

#define MAX_GROWTH   (256 * MIB)
#define MAX_POPULATE (256 * KIB)

/* The kernel places mappings downward, each below the last. A subheap starts this far below them,
 * so that it can grow upward as one mapping, with all its clean memory at the top. */
#define HEADROOM ((size_t)1 << (ADDRESS_BITS > 32 ? 34 : 28))

/* Each border between huge and ordinary stripes splits a mapping, and vm.max_map_count is shared
 * with the program. */
#define MAX_BORDERS 4096

static _Atomic int border_count;

static bool is_huge(const char *address)
{
    return pagemap_leaf(address) && PEEK(pagemap_stripe(address)->huge);
}

static void note_huge(char *stripe, bool huge)
{
    if (is_huge(stripe) == huge)
        return;
    int alike = (is_huge(stripe - STRIPE) == huge) + (is_huge(stripe + STRIPE) == huge);
    atomic_fetch_add_explicit(&border_count, 2 - 2 * alike, memory_order_relaxed);
    POKE(pagemap_stripe(stripe)->huge, huge);
}

static void set_huge(struct range stripes, bool huge)
{
    bool changes = false;
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        changes |= is_huge(stripe) != huge;
    if (!changes || PEEK(border_count) >= MAX_BORDERS ||
        !os_advise_huge(stripes.start, range_size(stripes), huge))
        return;
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        note_huge(stripe, huge);
}

static void set_owner(struct range stripes, unsigned number)
{
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        POKE(pagemap_stripe(stripe)->subheap, (uint8_t)number);
}

static struct range stripes_around(struct range range)
{
    return (struct range){align_down(range.start, STRIPE), align_up(range.end, STRIPE)};
}

static bool is_all_clean(char *stripe)
{
    return pagemap_count_clean((struct range){stripe, stripe + STRIPE}) == STRIPE;
}

/* A stripe's kind of page is chosen just before its first page is touched. */
static void choose_page_size(struct subheap *subheap, struct range range, bool zeroed)
{
    struct range stripes = stripes_around(range);
    while (stripes.start < stripes.end && !is_all_clean(stripes.start))
        stripes.start += STRIPE;
    while (stripes.start < stripes.end && !is_all_clean(stripes.end - STRIPE))
        stripes.end -= STRIPE;
    if (stripes.start < stripes.end)
        set_huge(stripes, density_favours_huge(&subheap->density, range_size(stripes), zeroed));
}

static size_t touch(struct subheap *subheap, struct range range, bool zeroed)
{
    choose_page_size(subheap, range, zeroed);
    size_t fresh = pagemap_set_touched(range);
    ADJUST(subheap->touched, fresh);
    ADJUST(subheap->returned, -MIN(fresh, PEEK(subheap->returned)));
    return fresh;
}

static char *map_at(char *start, size_t size)
{
    char *mapped = start ? os_map(start, size) : NULL;
    if (!mapped || mapped == start)
        return mapped;
    os_unmap(mapped, size);
    return NULL;
}

/* A place to start growing from, or NULL where address space is short. */
static char *next_origin(void)
{
    static _Atomic size_t origins;
    size_t depth = atomic_fetch_add_explicit(&origins, 1, memory_order_relaxed) + 1;
    char *top = os_map(NULL, os_page_size());
    if (top)
        os_unmap(top, os_page_size());
    return depth < (uintptr_t)top / 2 / HEADROOM ? align_down(top - depth * HEADROOM, STRIPE)
                                                 : NULL;
}

static char *map_stripes(const struct subheap *subheap, size_t size)
{
    char *start = map_at(subheap->end, size);
    if (!start)
        start = map_at(next_origin(), size);
    return start ? start : os_map_aligned(size, STRIPE, 0);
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
    if (subheaps_span_nodes())
        os_prefer_node(start, size, subheap->node);
    set_owner(stripes, subheap_number(subheap));
    ADJUST(subheap->mapped, size);
    subheap->end = stripes.end;
    if (!trees_ending_at(&subheap->trees, start))
        size -= touch(subheap, (struct range){start, start + MIN_EXTENT}, false);
    trees_insert(&subheap->trees, stripes, size);
    return true;
}

bool stripes_grow(struct subheap *subheap, size_t size)
{
    size_t needed = round_up(size, STRIPE);
    size_t ample = round_up(MIN(PEEK(subheap->mapped) / 4, MAX_GROWTH), STRIPE);
    return (ample > needed && add_stripes(subheap, ample)) || add_stripes(subheap, needed);
}

/* Small blocks touch every page of their record, and one call is cheaper than a fault for each.
 * Returns the end of what is now resident. */
static char *populate_ahead(struct subheap *subheap, struct range place, char *limit)
{
    size_t ahead = MIN(PEEK(subheap->touched) / 8, MAX_POPULATE);
    char *start = align_down(place.start, os_page_size());
    char *end = align_down(MIN(limit, place.end + ahead), MAX(PAGE, os_page_size()));
    end = MIN(end, align_up(place.end, STRIPE));
    if (end <= place.end || is_huge(place.start))
        return place.end;
    os_populate(start, (size_t)(end - start));
    return end;
}

/* Returns the bytes that stop being clean. */
static size_t ready_pages(struct subheap *subheap, struct range place, char *limit,
                          struct request *request)
{
    /* What remains of the free block gets its prefix right after the place. */
    struct range written = {place.start, MIN(limit, place.end + MIN_EXTENT)};
    if (request->zeroed)
        request->zero = pagemap_first_clean_run(place);
    if (!pagemap_count_clean(written))
        return 0;
    size_t fresh = touch(subheap, written, request->zeroed);
    struct range sample = place;
    if (request->kind == EXTENT_RECORD) {
        sample.end = sample.start + request->block_size;
        if (request->block_size <= SMALL_MAX)
            fresh += touch(
                subheap, (struct range){place.start, populate_ahead(subheap, place, limit)}, false);
    }
    density_note(&subheap->density, fresh, sample);
    return fresh;
}

void stripes_carve(struct subheap *subheap, struct free_block *block, struct range place,
                   struct request *request)
{
    size_t clean_before = 0;
    if (block->clean) {
        request->fresh = ready_pages(subheap, place, extent_end(&block->extent), request);
        clean_before = pagemap_count_clean((struct range){(char *)block, place.start});
    }
    trees_carve(&subheap->trees, block, place, clean_before,
                block->clean - request->fresh - clean_before);
    subheap->idle = MIN(subheap->idle, PEEK(subheap->trees.purgeable));
}

size_t stripes_purge(struct subheap *subheap, struct free_block *block, size_t goal)
{
    size_t unit = MAX(PAGE, os_page_size());
    struct range pages = {align_up(block + 1, unit), align_down(extent_end(&block->extent), unit)};
    char *touched_end = pagemap_touched_end(pages);
    if (touched_end == pages.start)
        return 0;
    /* Stop at the border of a stripe, lest a huge page be split for nothing. */
    if ((size_t)(touched_end - pages.start) > goal)
        pages.start = MAX(pages.start, align_down(touched_end - goal, STRIPE));
    /* A huge page is resident beyond the touched part of its stripe. */
    pages.end = MIN(pages.end, align_up(touched_end, STRIPE));
    if (!os_purge(pages.start, range_size(pages)))
        return 0;
    /* Or the kernel would fill the holes again. */
    set_huge(stripes_around(pages), false);

    size_t purged = range_size(pages) - pagemap_set_clean(pages);
    trees_add_clean(&subheap->trees, block, purged);
    ADJUST(subheap->touched, -purged);
    ADJUST(subheap->returned, purged);
    return purged;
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

bool stripes_unmap(struct subheap *subheap, struct free_block *block)
{
    struct range stripes = stripes_inside(block);
    struct range rest = {stripes.end, extent_end(&block->extent)};
    if (stripes.start >= stripes.end)
        return false;
    size_t size = range_size(stripes);
    if (rest.start < rest.end)
        touch(subheap, (struct range){rest.start, rest.start + MIN_EXTENT}, false);
    trees_carve(&subheap->trees, block, stripes,
                pagemap_count_clean((struct range){(char *)block, stripes.start}),
                pagemap_count_clean(rest));

    /* The page map is cleared first, as another subheap may be given these addresses at once. */
    size_t clean = pagemap_set_clean(stripes);
    set_owner(stripes, 0);
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        note_huge(stripe, false);
    if (!os_unmap(stripes.start, size)) {
        set_owner(stripes, subheap_number(subheap));
        pagemap_set_touched(stripes);
        ADJUST(subheap->touched, clean);
        trees_insert(&subheap->trees, stripes, 0);
        size = 0;
    } else {
        ADJUST(subheap->touched, clean - size);
        ADJUST(subheap->mapped, -size);
        if (subheap->end == stripes.end)
            subheap->end = stripes.start;
    }
    POKE(subheap->returned,
         MIN(PEEK(subheap->returned), PEEK(subheap->mapped) - PEEK(subheap->touched)));
    return size > 0;
}
