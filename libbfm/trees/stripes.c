#include "libbfm/trees/stripes.h"

#include "libbfm/system/pagemap.h"

#define MIN_POPULATE (32 * KIB) /* a heap that is too small for this has mostly empty records */
#define MAX_POPULATE (256 * KIB)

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
    ASSERT(is_aligned(stripes.start, STRIPE) && is_aligned(stripes.end, STRIPE));
    bool changes = false;
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        changes |= is_huge(stripe) != huge;
    if (!changes || PEEK(border_count) >= MAX_BORDERS ||
        !os_advise_huge(stripes.start, range_size(stripes), huge))
        return;
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        note_huge(stripe, huge);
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

size_t stripes_touch(struct subheap *subheap, struct range range, bool zeroed)
{
    ASSERT(lock_is_held(&subheap->lock));
    choose_page_size(subheap, range, zeroed);
    size_t fresh = pagemap_set_touched(range);
    ADJUST(subheap->touched, fresh);
    ADJUST(subheap->returned, -MIN(fresh, PEEK(subheap->returned)));
    return fresh;
}

/* Small blocks touch every page of their record, and one call is cheaper than a fault for each.
 * Returns the end of what is now resident. */
static char *populate_ahead(struct subheap *subheap, struct range place, char *limit)
{
    size_t ahead = MIN(PEEK(subheap->touched) / 8, MAX_POPULATE);
    char *start = align_down(place.start, os_page_size());
    char *end = align_down(MIN(limit, place.end + ahead), MAX(PAGE, os_page_size()));
    end = MIN(end, align_up(place.end, STRIPE));
    if (ahead < MIN_POPULATE || end <= place.end || is_huge(place.start))
        return place.end;
    os_populate(start, (size_t)(end - start));
    return end;
}

/* Of a page record, whose later blocks may not be cut for long. The pages of the first alone can
 * all hold a header or a link. */
static size_t probed_bytes(size_t block_size)
{
    return block_size > os_page_size() ? 2 * block_size : block_size;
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
    size_t fresh = stripes_touch(subheap, written, request->zeroed);
    struct range probed = place;
    if (request->kind == EXTENT_RECORD) {
        probed.end = probed.start + probed_bytes(request->block_size);
        if (request->block_size <= SMALL_MAX)
            fresh += stripes_touch(
                subheap, (struct range){place.start, populate_ahead(subheap, place, limit)}, false);
    }
    density_note(&subheap->density, fresh, probed);
    return fresh;
}

void stripes_carve(struct subheap *subheap, struct free_block *block, struct range place,
                   struct request *request)
{
    ASSERT(lock_is_held(&subheap->lock));
    size_t clean_before = 0;
    if (block->clean) {
        request->fresh = ready_pages(subheap, place, extent_end(&block->extent), request);
        clean_before = pagemap_count_clean((struct range){(char *)block, place.start});
    }
    ASSERT(request->fresh + clean_before <= block->clean);
    trees_carve(&subheap->trees, block, place, clean_before,
                block->clean - request->fresh - clean_before);
    subheap->idle = MIN(subheap->idle, PEEK(subheap->trees.purgeable));
}

size_t stripes_purge(struct subheap *subheap, struct free_block *block, size_t goal)
{
    ASSERT(lock_is_held(&subheap->lock));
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

size_t stripes_forget(struct range stripes)
{
    for (char *stripe = stripes.start; stripe < stripes.end; stripe += STRIPE)
        note_huge(stripe, false);
    return pagemap_set_clean(stripes);
}
