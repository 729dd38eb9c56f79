/* The `ages` table. */
#include "tracer/format/scaled.h"
#include "tracer/ledger/writer/rows.h"

#define BYTES_BITS 6

/* The chains of a census may have so many rows that they take about an eighth of the budget. */
#define BUDGET_BYTES_PER_ROW 32

/* The cohorts of chain 0, by death and birth. */
typedef struct cohort remainder_cohorts[MOST_PERIODS + 1][MOST_PERIODS];

static void add_cohort(struct trace *trace, uint32_t memory, struct cohort cohort)
{
    ADD_ROW(&trace->output.encoder, TABLE_AGES, .time = trace->written.census_time,
            .memory = memory, .chain = trace_chain(trace, cohort.chain), .born = cohort.born,
            .died = cohort.died, .bytes = round_to_bits(cohort.bytes, BYTES_BITS),
            .samples = cohort.samples);
}

static void add_to_remainder(remainder_cohorts remainder, struct cohort cohort)
{
    struct cohort *sum = &remainder[cohort.died][cohort.born];
    *sum = (struct cohort){CHAIN_TOTAL, cohort.born, cohort.died, sum->bytes + cohort.bytes,
                           sum->samples + cohort.samples};
}

/* A tight budget leaves to the remainder the chains that no other table names, and those for which
 * there are no `rows` left. */
static void write_census(struct trace *trace, uint32_t memory, const struct age_table *census,
                         uint64_t *rows)
{
    remainder_cohorts remainder = {0};
    const struct cohort *next = census->cohorts.items;
    for (size_t left = census->cohorts.count, count; left > 0; left -= count, next += count) {
        for (count = 1; count < left && next[count].chain == next->chain;)
            count++;
        bool is_listed = next->chain != CHAIN_TOTAL && count <= *rows &&
                         (!trace->least_written || trace_has_chain(trace, next->chain));
        *rows -= is_listed ? count : 0;
        for (size_t i = 0; i < count; i++)
            if (is_listed)
                add_cohort(trace, memory, next[i]);
            else
                add_to_remainder(remainder, next[i]);
    }
    /* Even a census of nothing has a row, by which it replaces the one before. */
    for (size_t died = 0; died <= MOST_PERIODS; died++)
        for (size_t born = 0; born < MOST_PERIODS; born++)
            if (remainder[died][born].samples || (memory == MEMORY_HEAP && !died && !born))
                add_cohort(trace, memory, remainder[died][born]);
}

/* All rows go into one chunk, so that a reader never sees a part of a census. */
void write_ages(const struct contents *contents, struct trace *trace)
{
    if (trace->written.census_time >= contents->census.published)
        return;
    trace->written.census_time = contents->census.time;
    uint64_t rows = MIN_OF(contents->identity->image.max_trace_bytes / BUDGET_BYTES_PER_ROW,
                           TABLE_MAX_ROWS / 2);
    for (uint32_t memory = 0; memory < BLOCK_KINDS; memory++)
        write_census(trace, memory, &contents->ages[memory].census, &rows);
    update_number(trace, "age_period_us", contents->census.period_us);
}
