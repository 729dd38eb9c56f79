#include "tracer/emit/scan/scratch.h"

#include <sys/mman.h>

#include "tracer/emit/base/system.h"

/* Room for ranges that appear between the count and the listing, such as the list itself. */
#define SPARE_RANGES 64
#define DIGIT_BITS   8

static struct address_range taken[24];
static size_t taken_count;

void *scratch_take(size_t count, size_t size)
{
    size_t bytes;
    if (taken_count == COUNT(taken) || __builtin_mul_overflow(count + 1, size, &bytes))
        return NULL;
    void *start = raw_mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    taken[taken_count++] = (struct address_range){(uintptr_t)start, (uintptr_t)start + bytes};
    return start;
}

void scratch_visit(void (*visit)(void *start, size_t size, void *context), void *context)
{
    for (size_t i = 0; i < taken_count; i++)
        visit((void *)taken[i].start, taken[i].end - taken[i].start, context);
}

static void release_latest(void)
{
    ASSERT(taken_count > 0);
    struct address_range latest = taken[--taken_count];
    syscall(SYS_munmap, latest.start, latest.end - latest.start);
}

void scratch_release_all(void)
{
    while (taken_count > 0)
        release_latest();
}

static void add_range(void *start, size_t size, void *context)
{
    struct sorted_ranges *ranges = context;
    if (ranges->count < ranges->capacity)
        ranges->list[ranges->count] =
            (struct address_range){(uintptr_t)start, (uintptr_t)start + size};
    ranges->count++;
}

static size_t digit_of(struct address_range range, unsigned shift)
{
    return range.start >> shift & ((1U << DIGIT_BITS) - 1);
}

static void sort_by_digit(const struct address_range *from, struct address_range *to, size_t count,
                          unsigned shift)
{
    static size_t places[1 << DIGIT_BITS];
    __builtin_memset(places, 0, sizeof places);
    for (size_t i = 0; i < count; i++)
        places[digit_of(from[i], shift)]++;
    for (size_t digit = 0, before = 0; digit < COUNT(places); digit++) {
        size_t with_digit = places[digit];
        places[digit] = before;
        before += with_digit;
    }
    for (size_t i = 0; i < count; i++)
        to[places[digit_of(from[i], shift)]++] = from[i];
}

/* A radix sort: qsort would allocate, and a heap can have a billion blocks. */
static bool sort_ranges(struct sorted_ranges *ranges)
{
    struct address_range *from = ranges->list;
    struct address_range *to = scratch_take(ranges->count, sizeof *to);
    if (!to)
        return false;
    uintptr_t differing = 0;
    for (size_t i = 0; i < ranges->count; i++)
        differing |= from[i].start ^ from[0].start;
    while (differing != 0) {
        unsigned shift = (unsigned)__builtin_ctzl(differing);
        sort_by_digit(from, to, ranges->count, shift);
        differing &= ~((((uintptr_t)1 << DIGIT_BITS) - 1) << shift);
        struct address_range *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != ranges->list)
        __builtin_memcpy(ranges->list, from, ranges->count * sizeof *from);
    release_latest();
    return true;
}

bool ranges_collect(struct sorted_ranges *ranges, range_lister *list_all, const void *source)
{
    struct sorted_ranges counted = {0};
    list_all(source, add_range, &counted);
    *ranges = (struct sorted_ranges){.capacity = counted.count + SPARE_RANGES};
    ranges->list = scratch_take(ranges->capacity, sizeof *ranges->list);
    if (!ranges->list)
        return false;
    list_all(source, add_range, ranges);
    return ranges->count <= ranges->capacity && sort_ranges(ranges);
}

void ranges_join_overlapping(struct sorted_ranges *ranges)
{
    size_t count = 0;
    for (size_t i = 0; i < ranges->count; i++) {
        struct address_range range = ranges->list[i];
        if (count == 0 || range.start > ranges->list[count - 1].end)
            ranges->list[count++] = range;
        else if (range.end > ranges->list[count - 1].end)
            ranges->list[count - 1].end = range.end;
    }
    ranges->count = count;
}
