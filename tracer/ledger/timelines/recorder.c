#include "tracer/ledger/timelines/recorder.h"

#define CHAIN_TOLERANCE   0.05
#define GAUGE_TOLERANCE   0.01
#define PAGE_RECORD_BYTES 8192

/* A sampled chain flickers by whole samples, which is noise and not worth a point. */
#define FLOOR_SAMPLES       4
#define FLOOR_SHARE_OF_PEAK 2048

/* Buckets widen with the run, so that there are always this many or up to twice as many. */
#define BUCKETS_PER_RUN 256
#define NARROWEST       32
#define WIDEST          (1 << 20)

/* A chain with this share of the peak gets its exact value once it has rested for some buckets.
 * Each further time it has to rest twice as long, or it would slip past the 5% rule. */
#define SETTLING_SHARE   128
#define SETTLING_BUCKETS 4

/* Under pressure, small chains go before the run has fewer buckets than this. */
#define FEWEST_BUCKETS 32

/* A finished, sampled trace places its points to this part of a bucket. */
#define STEPS_PER_BUCKET 4

#define PREFETCH_SWINGS 8

static uint64_t power_of_two_below(uint64_t number)
{
    return UINT64_C(1) << (63 - __builtin_clzll(number | 1));
}

static uint64_t bucket_width(uint64_t time)
{
    return power_of_two_below(MIN_OF(MAX_OF(time / BUCKETS_PER_RUN, NARROWEST), WIDEST));
}

void recorder_init(struct recorder *recorder, struct patricia *chains, uint64_t interval,
                   size_t history_limit)
{
    recorder->stand_ins.chains = chains;
    recorder->history_limit = history_limit;
    recorder->least_floor = PAGE_RECORD_BYTES;
    for (size_t i = 0; i < BOOK_COUNT; i++)
        book_init(&recorder->books[i], i == MEMORY_HEAP ? interval : 0);
    recorder->books[MEMORY_HEAP].is_main = true;
}

void recorder_free(struct recorder *recorder)
{
    for (size_t i = 0; i < BOOK_COUNT; i++)
        book_free(&recorder->books[i]);
    history_free(&recorder->history);
    map_free(&recorder->stand_ins.ids);
}

static uint64_t floor_of(const struct recorder *recorder, const struct book *book)
{
    uint64_t noise = MAX_OF(FLOOR_SAMPLES * book->interval, book->peak_bytes / FLOOR_SHARE_OF_PEAK);
    return book->interval ? MAX_OF(recorder->least_floor, noise) : recorder->least_floor;
}

uint64_t recorder_floor(const struct recorder *recorder)
{
    return floor_of(recorder, &recorder->books[MEMORY_HEAP]);
}

static bool has_strayed(double recorded, uint64_t low, uint64_t high, double share, uint64_t floor)
{
    double tolerance = MAX_OF(share * recorded, (double)floor);
    return (double)high > recorded + tolerance || (double)low < recorded - tolerance;
}

static void record(struct recorder *recorder, uint32_t memory, struct swing swing, uint64_t bytes)
{
    struct point point = {memory, swing.chain, recorder->start, recorder->end,
                          bytes,  swing.low,   swing.high};
    history_append(&recorder->history, &point);
}

static bool is_large(const struct book *book, uint64_t bytes)
{
    return bytes > book->peak_bytes / SETTLING_SHARE;
}

static void note_change(struct book *book, uint32_t chain)
{
    bitset_add(&book->ever_changed, chain);
    bitset_add(&book->changed_since_flush, chain);
    bitset_add(&book->changed_since_mark, chain);
    bitset_add(&book->changed_since_written_peak, chain);
}

/* A chain counts in its stand-in for as long as its own timeline says 0. */
static void fold(struct recorder *recorder, struct book *book, struct swing swing)
{
    struct account *account = &book->accounts.items[swing.chain];
    uint64_t before = account->is_folded ? swing.start : 0;
    account->is_folded = account->recorded == 0;
    uint64_t after = account->is_folded ? account->held.bytes : 0;
    if (after != before)
        stand_ins_post(&recorder->stand_ins, book, swing.chain, after - before);
}

static void close_swing(struct recorder *recorder, uint32_t memory, struct swing swing,
                        uint64_t floor)
{
    struct book *book = &recorder->books[memory];
    struct account *account = &book->accounts.items[swing.chain];
    uint64_t bytes = account->held.bytes;
    swing.low = MIN_OF(swing.low, bytes);
    swing.high = MAX_OF(swing.high, bytes);
    bool emptied = bytes == 0 && account->recorded != 0;
    if (swing.chain == CHAIN_TOTAL || emptied ||
        has_strayed(account->recorded, swing.low, swing.high, CHAIN_TOLERANCE, floor)) {
        record(recorder, memory, swing, bytes);
        account->recorded = (float)bytes;
        account->settlings = 0;
        if (is_large(book, bytes))
            bitset_add(&book->unsettled, swing.chain);
    }
    account->swing = 0;
    if (account->is_stand_in)
        account->since = book->rough_now;
    else
        note_change(book, swing.chain);
    fold(recorder, book, swing);
}

/* Without this a chain that has stopped moving would stay up to 5% off for ever. */
static void settle(struct recorder *recorder, uint32_t memory, uint64_t now)
{
    struct book *book = &recorder->books[memory];
    BITSET_FOR_EACH (chain, &book->unsettled) {
        struct account *account = &book->accounts.items[chain];
        uint64_t bytes = account->held.bytes;
        double rest = (double)(SETTLING_BUCKETS * bucket_width(now) << account->settlings);
        if (!is_large(book, bytes) || account->recorded == 0) {
            bitset_remove(&book->unsettled, chain);
        } else if (account->recorded != (float)bytes && (double)now - account->since >= rest) {
            history_append(&recorder->history, &(struct point){memory, chain, recorder->end,
                                                               recorder->end, bytes, bytes, bytes});
            account->recorded = (float)bytes;
            account->settlings++;
        }
    }
}

static void close_gauge(struct recorder *recorder, enum gauge_kind kind)
{
    struct gauge *gauge = &recorder->gauges[kind];
    if (has_strayed((double)gauge->recorded, gauge->low, gauge->high, GAUGE_TOLERANCE,
                    recorder->books[MEMORY_HEAP].peak_bytes / FLOOR_SHARE_OF_PEAK)) {
        record(recorder, MEMORY_FIRST_GAUGE + kind,
               (struct swing){.low = gauge->low, .high = gauge->high}, gauge->value);
        gauge->recorded = gauge->value;
    }
    gauge->low = gauge->high = gauge->value;
}

/* Stretches the bucket over the changes that were made at the present time. */
static void cover_changes(struct recorder *recorder)
{
    bool changed = recorder->gauge_changed;
    recorder->gauge_changed = false;
    for (size_t i = 0; i < BOOK_COUNT; i++) {
        changed |= recorder->books[i].changed;
        recorder->books[i].changed = false;
    }
    if (!changed)
        return;
    if (!recorder->is_open)
        recorder->start = recorder->now;
    recorder->end = recorder->now;
    recorder->is_open = true;
}

void recorder_close_bucket(struct recorder *recorder)
{
    cover_changes(recorder);
    if (!recorder->is_open)
        return;
    recorder->is_open = false;
    for (uint32_t memory = 0; memory < BOOK_COUNT; memory++) {
        struct book *book = &recorder->books[memory];
        uint64_t floor = floor_of(recorder, book);
        for (size_t i = 0; i < book->swings.count; i++) {
            if (i + PREFETCH_SWINGS < book->swings.count)
                book_prefetch(book, book->swings.items[i + PREFETCH_SWINGS].chain);
            close_swing(recorder, memory, book->swings.items[i], floor);
        }
        book->swings.count = 0;
    }
    for (enum gauge_kind kind = 0; kind < GAUGE_MAPPED; kind++)
        close_gauge(recorder, kind);
    if (recorder->history.bytes > recorder->history_limit)
        recorder_shrink(recorder, recorder->history_limit / 3 * 2);
}

void recorder_advance(struct recorder *recorder, uint64_t now)
{
    if (now <= recorder->now)
        return;
    cover_changes(recorder);
    uint64_t width = bucket_width(now);
    if (now / width != recorder->now / width) {
        recorder_close_bucket(recorder);
        for (uint32_t memory = 0; memory < BOOK_COUNT; memory++)
            settle(recorder, memory, now);
    }
    recorder->now = now;
    for (size_t i = 0; i < BOOK_COUNT; i++)
        book_advance(&recorder->books[i], now);
}

void recorder_set_gauge(struct recorder *recorder, enum gauge_kind kind, uint64_t value)
{
    struct gauge *gauge = &recorder->gauges[kind];
    uint32_t epoch = recorder->books[MEMORY_HEAP].epoch;
    /* RSS is read now and then, so the readings on both sides of the peak have a say. */
    if (gauge->epoch != epoch)
        gauge->at_peak = kind == GAUGE_RSS ? MAX_OF(gauge->value, value) : gauge->value;
    gauge->epoch = epoch;
    recorder->gauge_changed |= value != gauge->value;
    gauge->value = value;
    gauge->low = MIN_OF(gauge->low, value);
    gauge->high = MAX_OF(gauge->high, value);
}

uint64_t recorder_gauge_at_peak(const struct recorder *recorder, enum gauge_kind kind)
{
    const struct gauge *gauge = &recorder->gauges[kind];
    return gauge->epoch == recorder->books[MEMORY_HEAP].epoch ? gauge->at_peak : gauge->value;
}

void recorder_drop_below(struct recorder *recorder, uint64_t least)
{
    /* A dropped chain has had at most `least` in a point, and strayed from that by the old bound.
     */
    uint64_t floor = recorder_floor(recorder) + least + least / 16;
    history_drop_below(&recorder->history, recorder->books, least);
    recorder->least_floor = MIN_OF(floor, UINT64_C(1) << 62);
}

/* Whether the history has more to give by merging than by losing chains. */
static bool should_coarsen(const struct recorder *recorder, uint64_t grid)
{
    return grid <= recorder->now / FEWEST_BUCKETS ||
           recorder_floor(recorder) > 2 * MAX_OF(recorder->books[MEMORY_HEAP].peak_bytes,
                                                 MAX_OF(recorder->books[MEMORY_MAPPED].peak_bytes,
                                                        recorder->books[MEMORY_POOL].peak_bytes));
}

void recorder_shrink(struct recorder *recorder, size_t bytes)
{
    struct history *history = &recorder->history;
    uint64_t grid = MAX_OF(history->grid, bucket_width(recorder->now));
    history_coarsen(history, grid, history_time_before_end(history, bytes / 4));
    if (history->bytes > bytes)
        history_coarsen(history, grid, UINT64_MAX);
    while (history->bytes > bytes && recorder->least_floor < UINT64_C(1) << 62) {
        if (!should_coarsen(recorder, 2 * grid))
            recorder_drop_below(recorder, recorder_floor(recorder));
        else if (grid <= recorder->now)
            history_coarsen(history, grid *= 2, UINT64_MAX);
        else
            return;
    }
}

void recorder_even_out(struct recorder *recorder)
{
    struct history *history = &recorder->history;
    uint64_t width = bucket_width(recorder->now);
    if (history->grid)
        return;
    history_coarsen(history, width, UINT64_MAX);
    if (recorder->books[MEMORY_HEAP].interval)
        history_round_times(history, width / STEPS_PER_BUCKET, recorder->now);
}

void recorder_restart(struct recorder *recorder)
{
    recorder_close_bucket(recorder);
    history_free(&recorder->history);
    recorder->now = recorder->start = recorder->end = 0;
    recorder->least_floor = PAGE_RECORD_BYTES;
    for (size_t i = 0; i < BOOK_COUNT; i++)
        book_restart(&recorder->books[i]);
    for (size_t i = 0; i < GAUGE_COUNT; i++) {
        uint64_t value = recorder->gauges[i].value;
        recorder->gauges[i] = (struct gauge){.value = value, .low = value, .high = value};
    }
    recorder->gauge_changed = true;
    recorder_close_bucket(recorder);
}
