#include "tracer/ledger/timelines/history.h"

#include <sys/mman.h>

#include "libbfm/assert.h"

#define RELEASE_BYTES   ((size_t)2 << 20)
#define MAX_POINT_BYTES 60 /* six numbers of seven bits a byte */

static uint8_t *put_number(uint8_t *out, uint64_t number)
{
    for (; number >= 128; number >>= 7)
        *out++ = (uint8_t)(number | 128);
    *out++ = (uint8_t)number;
    return out;
}

static uint64_t get_number(const uint8_t **in)
{
    uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = *(*in)++;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128)
            return number;
    }
}

void history_append(struct history *history, const struct point *point)
{
    ASSERT(point->start <= point->end && point->memory < 32);
    ASSERT(point->low <= point->bytes && point->bytes <= point->high);
    dense_reserve(&history->log, history->bytes + MAX_POINT_BYTES);
    uint64_t step = point->end - history->last_end;
    uint8_t *out = history->log.items + history->bytes;
    out = put_number(out, timeline_key(point->memory, point->chain) - 1);
    out = put_number(out, step << 1 ^ -(step >> 63));
    out = put_number(out, point->end - point->start);
    out = put_number(out, point->bytes);
    out = put_number(out, point->bytes - point->low);
    out = put_number(out, point->high - point->bytes);
    history->bytes = (size_t)(out - history->log.items);
    history->last_end = point->end;
}

bool history_next(const struct history *history, struct history_cursor *cursor, struct point *point)
{
    if (cursor->offset >= history->bytes)
        return false;
    const uint8_t *in = history->log.items + cursor->offset;
    uint64_t key = get_number(&in);
    uint64_t step = get_number(&in);
    point->memory = key & 31;
    point->chain = (uint32_t)(key >> 5);
    point->end = cursor->last_end += step >> 1 ^ -(step & 1);
    point->start = point->end - get_number(&in);
    point->bytes = get_number(&in);
    point->low = point->bytes - get_number(&in);
    point->high = point->bytes + get_number(&in);
    cursor->offset = (size_t)(in - history->log.items);
    return true;
}

/* Empties the history, and gives what it held. */
static struct history take_all(struct history *history)
{
    struct history old = *history;
    *history = (struct history){.grid = old.grid, .version = old.version + 1};
    return old;
}

/* Like history_next, but gives back the memory behind it, so that a copy takes none extra. */
static bool consume(struct history *old, struct history_cursor *cursor, struct point *point)
{
    size_t piece = cursor->offset / RELEASE_BYTES;
    bool found = history_next(old, cursor, point);
    if (cursor->offset / RELEASE_BYTES != piece)
        madvise(old->log.items + piece * RELEASE_BYTES, RELEASE_BYTES, MADV_DONTNEED);
    return found;
}

/* The merged points of one cell of the grid. */
struct cell {
    uint64_t index;
    VECTOR(struct point) points;
    struct map places; /* from a timeline to its place in `points`, plus 1 */
};

static void merge_into(struct cell *cell, const struct point *point)
{
    uint64_t *place = map_at(&cell->places, timeline_key(point->memory, point->chain));
    if (!*place) {
        *vector_add(&cell->points) = *point;
        *place = cell->points.count;
        return;
    }
    struct point *merged = &cell->points.items[*place - 1];
    merged->end = point->end;
    merged->bytes = point->bytes;
    merged->low = MIN_OF(merged->low, point->low);
    merged->high = MAX_OF(merged->high, point->high);
}

static void close_cell(struct cell *cell, struct history *history)
{
    for (size_t i = 0; i < cell->points.count; i++) {
        const struct point *point = &cell->points.items[i];
        history_append(history, point);
        map_remove(&cell->places,
                   map_probe(&cell->places, timeline_key(point->memory, point->chain)));
    }
    cell->points.count = 0;
}

void history_coarsen(struct history *history, uint64_t grid, uint64_t until)
{
    struct history old = take_all(history);
    ASSERT(grid && !(grid & (grid - 1)));
    history->grid = grid = MAX_OF(grid, old.grid);
    struct cell cell = {0};
    struct history_cursor cursor = {0};
    for (struct point point; consume(&old, &cursor, &point);) {
        if (point.end / grid != cell.index)
            close_cell(&cell, history);
        cell.index = point.end / grid;
        if (cell.index < until / grid)
            merge_into(&cell, &point);
        else
            history_append(history, &point);
    }
    close_cell(&cell, history);
    vector_free(&cell.points);
    map_free(&cell.places);
    history_free(&old);
}

void history_round_times(struct history *history, uint64_t unit, uint64_t until)
{
    struct history old = take_all(history);
    struct history_cursor cursor = {0};
    for (struct point point; consume(&old, &cursor, &point);) {
        if ((point.end | (unit - 1)) <= until) {
            point.start &= ~(unit - 1);
            point.end |= unit - 1;
        }
        history_append(history, &point);
    }
    history_free(&old);
}

void history_drop_below(struct history *history, struct accounts *accounts, uint64_t least)
{
    struct history old = take_all(history);
    struct bitset large[MEMORY_KINDS] = {0};
    struct history_cursor cursor = {0};
    for (struct point point; history_next(&old, &cursor, &point);)
        if (point.chain != CHAIN_TOTAL && point.high >= least)
            bitset_add(&large[point.memory], point.chain);

    /* Without a timeline of all memory, a reader would take the chain's heap for it. */
    BITSET_FOR_EACH (chain, &accounts[MEMORY_ALL].apart)
        if (bitset_has(&large[MEMORY_HEAP], chain))
            bitset_add(&large[MEMORY_ALL], chain);

    cursor = (struct history_cursor){0};
    for (struct point point; consume(&old, &cursor, &point);)
        if (point.chain == CHAIN_TOTAL || bitset_has(&large[point.memory], point.chain))
            history_append(history, &point);
        else
            accounts[point.memory].by_chain.items[point.chain].recorded =
                point.memory == MEMORY_ALL ? NEVER_RECORDED : 0;

    for (size_t i = 0; i < MEMORY_KINDS; i++)
        bitset_free(&large[i]);
    history_free(&old);
}

uint64_t history_time_before_end(const struct history *history, size_t bytes)
{
    struct history_cursor cursor = {0};
    struct point point;
    while (cursor.offset + bytes < history->bytes && history_next(history, &cursor, &point))
        continue;
    return cursor.last_end;
}

void history_free(struct history *history)
{
    sparse_free(&history->log);
    *history = (struct history){0};
}
