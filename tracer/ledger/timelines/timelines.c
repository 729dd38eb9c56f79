#include "tracer/ledger/timelines/timelines.h"

#define CHAIN_TOLERANCE   0.05
#define READING_TOLERANCE 0.01
#define PART_SHARE_OF_RSS 64
#define PAGE_RECORD_BYTES 8192

/* A sampled chain flickers by whole samples, which is noise and not worth a point. */
#define FLOOR_SAMPLES       4
#define FLOOR_SHARE_OF_PEAK 2048

/* Time steps widen with the run, so that there are always this many or up to twice as many. */
#define STEPS_PER_RUN 256
#define NARROWEST     32
#define WIDEST        (1 << 20)

/* A chain with this share of the peak gets its exact value once it has rested for some time steps.
 * Each further time it has to rest twice as long, or it would slip past the 5% rule. */
#define SETTLING_SHARE 128
#define SETTLING_STEPS 4

/* Under pressure, small chains go before the run has fewer time steps than this. */
#define FEWEST_STEPS 32

/* A finished, sampled trace places its points to this part of a time step. */
#define PARTS_OF_A_STEP 4

#define PREFETCH_ACCOUNTS 8

static uint64_t power_of_two_below(uint64_t number)
{
    return UINT64_C(1) << (63 - __builtin_clzll(number | 1));
}

static uint64_t step_width(uint64_t time)
{
    return power_of_two_below(MIN_OF(MAX_OF(time / STEPS_PER_RUN, NARROWEST), WIDEST));
}

void timelines_init(struct timelines *timelines, struct patricia *chains, uint64_t interval,
                    size_t history_limit)
{
    timelines->summed_chains.chains = chains;
    timelines->history_limit = history_limit;
    timelines->least_floor = PAGE_RECORD_BYTES;
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        accounts_init(&timelines->accounts[i], i == MEMORY_HEAP || i == MEMORY_ALL ? interval : 0);
    timelines->accounts[MEMORY_HEAP].is_main = true;
}

void timelines_free(struct timelines *timelines)
{
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        accounts_free(&timelines->accounts[i]);
    history_free(&timelines->history);
    map_free(&timelines->summed_chains.ids);
}

static uint64_t floor_of(const struct timelines *timelines, const struct accounts *accounts)
{
    uint64_t noise =
        MAX_OF(FLOOR_SAMPLES * accounts->interval, accounts->peak_bytes / FLOOR_SHARE_OF_PEAK);
    return accounts->interval ? MAX_OF(timelines->least_floor, noise) : timelines->least_floor;
}

uint64_t timelines_floor(const struct timelines *timelines)
{
    return floor_of(timelines, &timelines->accounts[MEMORY_HEAP]);
}

static bool has_strayed(double recorded, uint64_t low, uint64_t high, double share, uint64_t floor)
{
    double tolerance = MAX_OF(share * recorded, (double)floor);
    return (double)high > recorded + tolerance || (double)low < recorded - tolerance;
}

static void record(struct timelines *timelines, uint32_t memory, struct extremes extremes,
                   uint64_t bytes)
{
    struct point point = {memory, extremes.chain, timelines->start, timelines->end,
                          bytes,  extremes.low,   extremes.high};
    history_append(&timelines->history, &point);
}

static bool is_large(const struct accounts *accounts, uint64_t bytes)
{
    return bytes > accounts->peak_bytes / SETTLING_SHARE;
}

static void note_change(struct accounts *accounts, uint32_t chain)
{
    bitset_add(&accounts->ever_changed, chain);
    bitset_add(&accounts->changed_since_flush, chain);
    bitset_add(&accounts->changed_since_mark, chain);
    bitset_add(&accounts->changed_since_written_peak, chain);
}

/* A chain counts in its summed chain for as long as its own timeline says 0. */
static void fold(struct timelines *timelines, struct accounts *accounts, struct extremes extremes)
{
    struct account *account = &accounts->by_chain.items[extremes.chain];
    uint64_t before = account->is_folded ? extremes.start : 0;
    account->is_folded = account->recorded == 0;
    uint64_t after = account->is_folded ? account->held.bytes : 0;
    if (after != before)
        summed_chains_change(&timelines->summed_chains, accounts, extremes.chain, after - before);
}

static void close_extremes(struct timelines *timelines, uint32_t memory, struct extremes extremes,
                           uint64_t floor)
{
    struct accounts *accounts = &timelines->accounts[memory];
    struct account *account = &accounts->by_chain.items[extremes.chain];
    uint64_t bytes = account->held.bytes;
    extremes.low = MIN_OF(extremes.low, bytes);
    extremes.high = MAX_OF(extremes.high, bytes);
    bool emptied = bytes == 0 && account->recorded != 0;
    if (extremes.chain == CHAIN_TOTAL || emptied ||
        has_strayed(account->recorded, extremes.low, extremes.high, CHAIN_TOLERANCE, floor)) {
        record(timelines, memory, extremes, bytes);
        account->recorded = (float)bytes;
        account->settlings = 0;
        if (is_large(accounts, bytes))
            bitset_add(&accounts->unsettled, extremes.chain);
    }
    account->extremes = 0;
    if (account->is_summed)
        account->since = accounts->rough_now;
    else
        note_change(accounts, extremes.chain);
    if (memory != MEMORY_ALL)
        fold(timelines, accounts, extremes);
}

/* Without this a chain that has stopped moving would stay up to 5% off for ever. */
static void settle(struct timelines *timelines, uint32_t memory, uint64_t now)
{
    struct accounts *accounts = &timelines->accounts[memory];
    BITSET_FOR_EACH (chain, &accounts->unsettled) {
        struct account *account = &accounts->by_chain.items[chain];
        uint64_t bytes = account->held.bytes;
        double rest = (double)(SETTLING_STEPS * step_width(now) << account->settlings);
        if (!is_large(accounts, bytes) || account->recorded <= 0) {
            bitset_remove(&accounts->unsettled, chain);
        } else if (account->recorded != (float)bytes && (double)now - account->since >= rest) {
            history_append(&timelines->history,
                           &(struct point){memory, chain, timelines->end, timelines->end, bytes,
                                           bytes, bytes});
            account->recorded = (float)bytes;
            account->settlings++;
        }
    }
}

static void close_reading(struct timelines *timelines, enum reading_kind kind)
{
    struct reading *reading = &timelines->readings[kind];
    uint64_t floor = timelines->accounts[MEMORY_HEAP].peak_bytes / FLOOR_SHARE_OF_PEAK;
    if (kind >= READING_FIRST_PART)
        floor = reading->recorded ? timelines->readings[READING_RSS].value / PART_SHARE_OF_RSS : 0;
    if (has_strayed((double)reading->recorded, reading->low, reading->high, READING_TOLERANCE,
                    floor)) {
        record(timelines, MEMORY_FIRST_READING + kind,
               (struct extremes){.low = reading->low, .high = reading->high}, reading->value);
        reading->recorded = reading->value;
    }
    reading->low = reading->high = reading->value;
}

/* Stretches the time step over the changes that were made at the present time. */
static void cover_changes(struct timelines *timelines)
{
    bool changed = timelines->reading_changed;
    timelines->reading_changed = false;
    for (size_t i = 0; i < MEMORY_KINDS; i++) {
        changed |= timelines->accounts[i].changed;
        timelines->accounts[i].changed = false;
    }
    if (!changed)
        return;
    if (!timelines->is_open)
        timelines->start = timelines->now;
    timelines->end = timelines->now;
    timelines->is_open = true;
}

void timelines_close_step(struct timelines *timelines)
{
    cover_changes(timelines);
    if (!timelines->is_open)
        return;
    timelines->is_open = false;
    for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++) {
        struct accounts *accounts = &timelines->accounts[memory];
        uint64_t floor = floor_of(timelines, accounts);
        for (size_t i = 0; i < accounts->step_extremes.count; i++) {
            if (i + PREFETCH_ACCOUNTS < accounts->step_extremes.count)
                accounts_prefetch(accounts,
                                  accounts->step_extremes.items[i + PREFETCH_ACCOUNTS].chain);
            close_extremes(timelines, memory, accounts->step_extremes.items[i], floor);
        }
        accounts->step_extremes.count = 0;
    }
    for (enum reading_kind kind = 0; kind < READING_MAPPED; kind++)
        close_reading(timelines, kind);
    if (timelines->history.bytes > timelines->history_limit)
        timelines_shrink(timelines, timelines->history_limit / 3 * 2);
}

void timelines_advance(struct timelines *timelines, uint64_t now)
{
    if (now <= timelines->now)
        return;
    cover_changes(timelines);
    uint64_t width = step_width(now);
    if (now / width != timelines->now / width) {
        timelines_close_step(timelines);
        for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++)
            settle(timelines, memory, now);
    }
    timelines->now = now;
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        accounts_advance(&timelines->accounts[i], now);
}

void timelines_set_reading(struct timelines *timelines, enum reading_kind kind, uint64_t value)
{
    struct reading *reading = &timelines->readings[kind];
    uint32_t epoch = timelines->accounts[MEMORY_HEAP].epoch;
    /* RSS is read now and then, so the readings on both sides of the peak have a say. */
    if (reading->epoch != epoch)
        reading->at_peak = kind == READING_RSS ? MAX_OF(reading->value, value) : reading->value;
    reading->epoch = epoch;
    timelines->reading_changed |= value != reading->value;
    reading->value = value;
    reading->low = MIN_OF(reading->low, value);
    reading->high = MAX_OF(reading->high, value);
}

uint64_t timelines_reading_at_peak(const struct timelines *timelines, enum reading_kind kind)
{
    const struct reading *reading = &timelines->readings[kind];
    return reading->epoch == timelines->accounts[MEMORY_HEAP].epoch ? reading->at_peak
                                                                    : reading->value;
}

void timelines_drop_below(struct timelines *timelines, uint64_t least)
{
    /* A dropped chain had at most `least` in a point, and strayed from that by the old bound. */
    uint64_t floor = timelines_floor(timelines) + least + least / 16;
    history_drop_below(&timelines->history, timelines->accounts, least);
    timelines->least_floor = MIN_OF(floor, UINT64_C(1) << 62);
}

/* Whether the history has more to give by merging than by losing chains. */
static bool should_coarsen(const struct timelines *timelines, uint64_t grid)
{
    uint64_t peak = 0;
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        peak = MAX_OF(peak, timelines->accounts[i].peak_bytes);
    return grid <= timelines->now / FEWEST_STEPS || timelines_floor(timelines) > 2 * peak;
}

void timelines_shrink(struct timelines *timelines, size_t bytes)
{
    struct history *history = &timelines->history;
    uint64_t grid = MAX_OF(history->grid, step_width(timelines->now));
    history_coarsen(history, grid, history_time_before_end(history, bytes / 4));
    if (history->bytes > bytes)
        history_coarsen(history, grid, UINT64_MAX);
    while (history->bytes > bytes && timelines->least_floor < UINT64_C(1) << 62) {
        if (!should_coarsen(timelines, 2 * grid))
            timelines_drop_below(timelines, timelines_floor(timelines));
        else if (grid <= timelines->now)
            history_coarsen(history, grid *= 2, UINT64_MAX);
        else
            return;
    }
}

void timelines_even_out(struct timelines *timelines)
{
    struct history *history = &timelines->history;
    uint64_t width = step_width(timelines->now);
    if (history->grid)
        return;
    history_coarsen(history, width, UINT64_MAX);
    if (timelines->accounts[MEMORY_HEAP].interval)
        history_round_times(history, width / PARTS_OF_A_STEP, timelines->now);
}

void timelines_restart(struct timelines *timelines)
{
    timelines_close_step(timelines);
    history_free(&timelines->history);
    timelines->now = timelines->start = timelines->end = 0;
    timelines->least_floor = PAGE_RECORD_BYTES;
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        accounts_restart(&timelines->accounts[i]);
    for (size_t i = 0; i < READING_COUNT; i++) {
        uint64_t value = timelines->readings[i].value;
        timelines->readings[i] = (struct reading){.value = value, .low = value, .high = value};
    }
    timelines->reading_changed = true;
    timelines_close_step(timelines);
}
