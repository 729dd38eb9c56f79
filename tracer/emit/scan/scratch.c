#include "tracer/emit/scan/scratch.h"

#include <sys/mman.h>

#include "tracer/emit/system.h"

/* Room for ranges that appear between the count and the listing, such as the list itself. */
#define SPARE_SPANS 64
#define DIGIT_BITS  8

static struct span taken[16];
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
    taken[taken_count++] = (struct span){(uintptr_t)start, (uintptr_t)start + bytes};
    return start;
}

void scratch_visit(void (*visit)(void *start, size_t size, void *context), void *context)
{
    for (size_t i = 0; i < taken_count; i++)
        visit((void *)taken[i].start, taken[i].end - taken[i].start, context);
}

static void release_latest(void)
{
    struct span latest = taken[--taken_count];
    syscall(SYS_munmap, latest.start, latest.end - latest.start);
}

void scratch_release_all(void)
{
    while (taken_count > 0)
        release_latest();
}

static void add_span(void *start, size_t size, void *context)
{
    struct spans *spans = context;
    if (spans->count < spans->capacity)
        spans->list[spans->count] = (struct span){(uintptr_t)start, (uintptr_t)start + size};
    spans->count++;
}

static size_t digit_of(struct span span, unsigned shift)
{
    return span.start >> shift & ((1U << DIGIT_BITS) - 1);
}

static void sort_by_digit(const struct span *from, struct span *to, size_t count, unsigned shift)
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
static bool sort_spans(struct spans *spans)
{
    struct span *from = spans->list;
    struct span *to = scratch_take(spans->count, sizeof *to);
    if (!to)
        return false;
    uintptr_t differing = 0;
    for (size_t i = 0; i < spans->count; i++)
        differing |= from[i].start ^ from[0].start;
    while (differing != 0) {
        unsigned shift = (unsigned)__builtin_ctzl(differing);
        sort_by_digit(from, to, spans->count, shift);
        differing &= ~((((uintptr_t)1 << DIGIT_BITS) - 1) << shift);
        struct span *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != spans->list)
        __builtin_memcpy(spans->list, from, spans->count * sizeof *from);
    release_latest();
    return true;
}

bool spans_collect(struct spans *spans, void (*list_all)(span_visitor *visit, void *context))
{
    struct spans counted = {0};
    list_all(add_span, &counted);
    *spans = (struct spans){.capacity = counted.count + SPARE_SPANS};
    spans->list = scratch_take(spans->capacity, sizeof *spans->list);
    if (!spans->list)
        return false;
    list_all(add_span, spans);
    return spans->count <= spans->capacity && sort_spans(spans);
}
