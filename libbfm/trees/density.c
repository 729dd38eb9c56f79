#include "libbfm/trees/density.h"

#define PROBE_PAGE          (4 * KIB) /* huge pages are a stripe in size only over pages of this size */
#define PROBE_SPACING       (STRIPE / OS_PEEK_MAX)
#define BUFFER_WORDS        (KIB / sizeof(uint64_t)) /* small, as the program's stack may be */
#define GLANCE_WORDS        (BUFFER_WORDS / OS_PEEK_MAX)
#define EMPTY_ALLOWED       1
#define SPARSE_INTERVAL_MAX (16 * MIB)
#define MIN_DENSE_RUN       (STRIPE * 3 / 4)

static void place_probe(struct density *density, struct range sample)
{
    /* Steps of the golden ratio cover the sample evenly, and fall in step with no layout. */
    uint32_t fraction = (density->probe_count * 0x9e3779b9U) >> 16;
    char *spot = sample.start + (((uint64_t)range_size(sample) * fraction) >> 16);
    density->probes[density->probe_count++ % OS_PEEK_MAX] =
        range_size(sample) > PROBE_PAGE ? align_down(spot, PROBE_PAGE) : NULL;
}

void density_note(struct density *density, size_t fresh, struct range sample)
{
    density->unjudged += fresh;
    density->unprobed += fresh;
    for (size_t due = MIN(density->unprobed / PROBE_SPACING, OS_PEEK_MAX); due; due--)
        place_probe(density, sample);
    density->unprobed %= PROBE_SPACING;
}

static bool is_zero(const uint64_t *words, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= words[i];
    return !bits;
}

static bool page_is_filled(char *page, uint64_t buffer[BUFFER_WORDS])
{
    for (char *part = page; part < page + PROBE_PAGE; part += KIB) {
        if (!os_peek(buffer, &part, 1, KIB))
            return false;
        if (!is_zero(buffer, BUFFER_WORDS))
            return true;
    }
    return false;
}

/* Stops counting at `limit`. One system call glances at the start of every page, which settles it
 * for most programs. */
static size_t count_empty_probes(const struct density *density, size_t limit)
{
    uint64_t buffer[BUFFER_WORDS];
    char *pages[OS_PEEK_MAX];
    size_t count = 0;
    for (size_t i = 0; i < OS_PEEK_MAX; i++)
        if (density->probes[i])
            pages[count++] = density->probes[i];
    if (count <= EMPTY_ALLOWED)
        return 0;
    if (!os_peek(buffer, pages, count, GLANCE_WORDS * sizeof *buffer))
        return EMPTY_ALLOWED + 1; /* no evidence either way */

    size_t doubtful = 0;
    for (size_t i = 0; i < count; i++)
        if (is_zero(&buffer[i * GLANCE_WORDS], GLANCE_WORDS))
            pages[doubtful++] = pages[i];
    size_t empty = 0;
    for (size_t i = 0; i < doubtful && empty < limit; i++)
        empty += !page_is_filled(pages[i], buffer);
    return empty;
}

void density_judge(struct density *density)
{
    /* The longer the same verdict has stood, the less often it is tested. */
    size_t interval = MAX(density->dense_run / 32, MIN(density->sparse_run, SPARSE_INTERVAL_MAX));
    if (density->unjudged < MAX(interval, MIN_DENSE_RUN / 2) || os_page_size() != PROBE_PAGE)
        return;
    size_t empty = count_empty_probes(density, OS_PEEK_MAX / 2);
    size_t more = MIN(density->unjudged, SIZE_MAX / 4);
    density->dense_run = empty <= EMPTY_ALLOWED ? MIN(density->dense_run, SIZE_MAX / 4) + more : 0;
    density->sparse_run =
        empty == OS_PEEK_MAX / 2 ? MIN(density->sparse_run, SIZE_MAX / 4) + more : 0;
    density->unjudged = 0;
}

bool density_favours_huge(struct density *density, size_t size, bool zeroed)
{
    density_judge(density);
    /* The stake is bounded by the evidence. A big calloc is often a table that stays sparse. */
    size_t stake = zeroed && size > STRIPE ? density->dense_run / 2 : density->dense_run * 2;
    return density->dense_run >= MIN_DENSE_RUN && size <= stake;
}
