#include "libbfm/trees/density.h"

#define PROBE_PAGE          (4 * KIB) /* huge pages are a stripe in size only over pages of this size */
#define PROBE_SPACING       (STRIPE / PROBES)
#define PAGE_WORDS          (PROBE_PAGE / sizeof(uint32_t))
#define WORDS_TRIED         12
#define WORD_STRIDE         397 /* a prime, so that the words fall on different fields of an array */
#define EMPTY_ALLOWED       1
#define SPARSE_INTERVAL_MAX (16 * MIB)
#define MIN_DENSE_RUN       (STRIPE * 3 / 4)

enum verdict {
    DENSE,
    UNSURE,
    PATCHY,
    SPARSE,
};

static void place_probe(struct density *density, struct range probed)
{
    /* Steps of the golden ratio cover the range evenly, and fall in step with no layout. */
    uint32_t fraction = (density->probe_count * 0x9e3779b9U) >> 16;
    char *spot = probed.start + (((uint64_t)range_size(probed) * fraction) >> 16);
    density->probes[density->probe_count++ % PROBES] =
        range_size(probed) > PROBE_PAGE ? ~(uintptr_t)align_down(spot, PROBE_PAGE) : 0;
}

void density_note(struct density *density, size_t fresh, struct range probed)
{
    density->unjudged += fresh;
    density->unprobed += fresh;
    for (size_t due = MIN(density->unprobed / PROBE_SPACING, PROBES); due; due--)
        place_probe(density, probed);
    density->unprobed %= PROBE_SPACING;
}

static bool page_is_filled(const uint32_t *page)
{
    for (size_t i = 0; i < WORDS_TRIED; i++)
        if (os_word_is_set(&page[i * WORD_STRIDE % PAGE_WORDS]))
            return true;
    return false;
}

/* Stops counting at `limit`. */
static size_t count_empty_probes(const struct density *density, size_t limit)
{
    size_t empty = 0;
    for (size_t i = 0; i < PROBES && empty < limit; i++)
        empty += density->probes[i] && !page_is_filled((const uint32_t *)~density->probes[i]);
    return empty;
}

/* Pages that were filled with zeros look empty. But outside huge pages each has cost a fault. */
static enum verdict weigh_evidence(struct density *density)
{
    size_t empty = count_empty_probes(density, PROBES / 2);
    if (empty <= EMPTY_ALLOWED)
        return DENSE;
    size_t before = density->page_faults;
    density->page_faults = os_page_faults();
    size_t faults = density->page_faults - before;
    size_t pages = density->unjudged / PROBE_PAGE;
    if (density->dense_run)
        return UNSURE;
    if (before && faults >= pages - pages / 8 && faults <= pages + pages / 4)
        return DENSE;
    if (before && empty == PROBES / 2 && faults < pages / 2)
        return SPARSE;
    return empty >= PROBES / 4 && faults < pages - pages / 4 ? PATCHY : UNSURE;
}

void density_judge(struct density *density)
{
    /* The longer the same verdict has stood, the less often it is tested. */
    size_t interval = MAX(density->dense_run / 32, MIN(density->sparse_run, SPARSE_INTERVAL_MAX));
    if (density->unjudged < MAX(interval, MIN_DENSE_RUN / 2) || os_page_size() != PROBE_PAGE)
        return;
    enum verdict verdict = weigh_evidence(density);
    size_t more = MIN(density->unjudged, SIZE_MAX / 4);
    density->dense_run = verdict == DENSE ? MIN(density->dense_run, SIZE_MAX / 4) + more : 0;
    density->sparse_run = verdict == SPARSE ? MIN(density->sparse_run, SIZE_MAX / 4) + more : 0;
    if (verdict != UNSURE)
        POKE(density->is_patchy, verdict != DENSE);
    density->unjudged = 0;
}

bool density_favours_huge(struct density *density, size_t size, bool zeroed)
{
    density_judge(density);
    /* The stake is bounded by the evidence. A big calloc is often a table that stays sparse. */
    size_t stake = zeroed && size > STRIPE ? density->dense_run / 2 : density->dense_run * 2;
    return density->dense_run >= MIN_DENSE_RUN && size <= stake;
}
