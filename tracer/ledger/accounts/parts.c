#include "tracer/ledger/accounts/parts.h"

/* Smaller stretches of nobody's memory are the loader's and libc's own, such as thread-local
 * storage and stacks kept for reuse. */
#define LEAST_UNREPORTED (UINT64_C(2) << 20)

/* Adjoining memory of one kind, outside the reported mappings and stacks. */
struct stretch {
    struct area area;
    enum area_kind follows; /* the kind that ends where it starts; AREA_ANONYMOUS if none */
    bool is_heap;
};

struct stretches {
    VECTOR(struct stretch) list;
};

struct areas {
    VECTOR(struct area) list;
};

static int compare_with_area(const void *address, const void *element)
{
    const struct area *area = element;
    return *(const uint64_t *)address < area->start ? -1 : *(const uint64_t *)address >= area->end;
}

const struct area *area_around(const struct survey *survey, uint64_t address)
{
    return bsearch(&address, survey->areas.items, survey->areas.count, sizeof(struct area),
                   compare_with_area);
}

static void list_range(struct block_range *range, void *areas)
{
    *vector_add(&((struct areas *)areas)->list) =
        (struct area){.start = range->start, .end = range_end(range)};
}

static int by_start(const void *left, const void *right)
{
    const struct area *a = left, *b = right;
    return (a->start > b->start) - (a->start < b->start);
}

static void add_stretch(struct stretches *stretches, struct area area)
{
    if (area.start >= area.end)
        return;
    struct area *last =
        stretches->list.count ? &stretches->list.items[stretches->list.count - 1].area : NULL;
    enum area_kind follows = last && last->end == area.start ? last->kind : AREA_ANONYMOUS;
    if (last && last->end == area.start && last->kind == area.kind)
        last->end = area.end;
    else
        *vector_add(&stretches->list) = (struct stretch){area, follows, false};
}

static struct stretches find_stretches(const struct survey *survey, const struct areas *reported)
{
    struct stretches stretches = {0};
    size_t next = 0;
    uint64_t covered = 0;
    for (size_t i = 0; i < survey->areas.count; i++) {
        struct area area = survey->areas.items[i];
        for (; next < reported->list.count && reported->list.items[next].start < area.end; next++) {
            struct area range = reported->list.items[next];
            add_stretch(&stretches,
                        (struct area){MAX_OF(area.start, covered), range.start, area.kind});
            covered = MAX_OF(covered, range.end);
        }
        add_stretch(&stretches, (struct area){MAX_OF(area.start, covered), area.end, area.kind});
    }
    return stretches;
}

static void find_heap(struct stretches *stretches, struct map *places)
{
    for (size_t i = 0; i < places->capacity && stretches->list.count;) {
        struct map_entry *place = &places->entries[i];
        struct stretch *stretch =
            place->key ? bsearch(&place->value, stretches->list.items, stretches->list.count,
                                 sizeof *stretch, compare_with_area)
                       : NULL;
        if (stretch && stretch->area.kind == AREA_ANONYMOUS) {
            stretch->is_heap = true;
        } else if (place->key) {
            map_remove(places, place);
            continue;
        }
        i++;
    }
}

/* What follows a file's data without a name is its .bss. */
static uint64_t *sum_for(struct sorted_pages *sorted, const struct stretch *stretch, uint64_t bytes)
{
    enum area_kind kind = stretch->area.kind;
    if (stretch->is_heap)
        return &sorted->heap;
    if (kind == AREA_ANONYMOUS &&
        (stretch->follows == AREA_DATA || stretch->follows == AREA_TRACER))
        kind = stretch->follows;
    if (kind == AREA_SHARED || kind == AREA_ANONYMOUS)
        return bytes >= LEAST_UNREPORTED ? &sorted->unreported : &sorted->parts.bytes[PART_DATA];
    return &sorted->parts.bytes[kind == AREA_CODE   ? PART_CODE
                                : kind == AREA_DATA ? PART_DATA
                                                    : PART_TRACER];
}

struct sorted_pages sort_pages(const struct survey *survey, struct ranges *mappings,
                               struct ranges *stacks, struct map *heap_places)
{
    struct areas reported = {0};
    vector_reserve(&reported.list, mappings->count + stacks->count);
    ranges_visit_in_order(mappings, list_range, &reported);
    ranges_visit_in_order(stacks, list_range, &reported);
    qsort(reported.list.items, reported.list.count, sizeof(struct area), by_start);
    struct stretches stretches = find_stretches(survey, &reported);
    find_heap(&stretches, heap_places);

    struct sorted_pages sorted = {0};
    for (size_t i = 0; i < stretches.list.count; i++) {
        const struct stretch *stretch = &stretches.list.items[i];
        uint64_t bytes = survey_resident(survey, stretch->area.start, stretch->area.end);
        *sum_for(&sorted, stretch, bytes) += bytes;
    }
    vector_free(&stretches.list);
    vector_free(&reported.list);
    return sorted;
}
