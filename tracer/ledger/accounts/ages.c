#include "tracer/ledger/accounts/ages.h"

#include "libbfm/assert.h"

/* A table is cut down to the first number whenever it reaches the second, and a census at its end
 * to the third. */
#define CHAINS_KEPT      1024
#define MOST_CHAINS      2048
#define CHAINS_IN_CENSUS 384

#define SUSPECT_PERIODS 3

static uint64_t key_of(struct cohort cohort)
{
    return ((uint64_t)cohort.chain << 16 | (uint64_t)cohort.died << 8 | cohort.born) + 1;
}

static void free_table(struct age_table *table)
{
    vector_free(&table->cohorts);
    map_free(&table->places);
    bitset_free(&table->chains);
    *table = (struct age_table){0};
}

static void insert(struct age_table *table, struct cohort cohort)
{
    ASSERT(cohort.born < MOST_PERIODS && (!cohort.died || cohort.died > cohort.born + 1));
    uint64_t *place = map_at(&table->places, key_of(cohort));
    if (*place) {
        table->cohorts.items[*place - 1].bytes += cohort.bytes;
        table->cohorts.items[*place - 1].samples += cohort.samples;
        return;
    }
    *vector_add(&table->cohorts) = cohort;
    *place = table->cohorts.count;
    table->chain_count += !bitset_has(&table->chains, cohort.chain);
    bitset_add(&table->chains, cohort.chain);
}

/* Inserts the cohorts anew after their keys have changed, without the empty ones. */
static void rebuild(struct age_table *table)
{
    struct age_table old = *table;
    *table = (struct age_table){.least_held = old.least_held, .period_us = old.period_us};
    for (size_t i = 0; i < old.cohorts.count; i++)
        if (old.cohorts.items[i].samples)
            insert(table, old.cohorts.items[i]);
    free_table(&old);
}

static const struct account *account_of(const struct ages *ages, uint32_t chain)
{
    return &ages->accounts->by_chain.items[chain];
}

/* For each chain: what it holds, or what it held at the end of an average period if that is more.
 * The sum of the dead would let chains that turn over crowd out those that leak. */
static struct map weigh_chains(const struct ages *ages, const struct age_table *table)
{
    struct map weights = {0};
    uint64_t periods = ages->accounts->clock.period + 1;
    for (size_t i = 0; i < table->cohorts.count; i++) {
        struct cohort cohort = table->cohorts.items[i];
        uint64_t life = cohort.died ? cohort.died - 1u - cohort.born : periods;
        if (cohort.chain != CHAIN_TOTAL)
            *map_at(&weights, cohort.chain) += cohort.bytes * life / periods;
    }
    for (struct map_entry *entry = weights.entries; entry < weights.entries + weights.capacity;
         entry++)
        if (entry->key)
            entry->value = MAX_OF(entry->value, account_of(ages, (uint32_t)entry->key)->held.bytes);
    return weights;
}

static int by_falling_weight(const void *left, const void *right)
{
    const struct map_entry *a = left, *b = right;
    return a->value != b->value ? (a->value < b->value ? 1 : -1)
                                : (a->key > b->key) - (a->key < b->key);
}

/* Moves all but the `kept` heaviest chains into their summed chains. */
static void join_lightest(struct ages *ages, struct age_table *table, size_t kept)
{
    struct map weights = weigh_chains(ages, table);
    VECTOR(struct map_entry) ranking = {0};
    for (size_t i = 0; i < weights.capacity; i++)
        if (weights.entries[i].key)
            *vector_add(&ranking) = weights.entries[i];
    map_free(&weights);
    if (ranking.count > kept) {
        qsort(ranking.items, ranking.count, sizeof *ranking.items, by_falling_weight);
        table->least_held = ranking.items[kept].value + 1;
        for (size_t i = kept; i < ranking.count; i++)
            bitset_remove(&table->chains, (uint32_t)ranking.items[i].key);
        for (size_t i = 0; i < table->cohorts.count; i++) {
            uint32_t *chain = &table->cohorts.items[i].chain;
            if (*chain != CHAIN_TOTAL && !bitset_has(&table->chains, *chain))
                *chain = summed_chain_of(ages->summed_chains, ages->accounts, *chain);
        }
        rebuild(table);
    }
    vector_free(&ranking);
}

/* Each round leaves shorter chains, so there are few. Chain 0 is always kept. */
static void cut_down(struct ages *ages, struct age_table *table, size_t chains)
{
    while (table->chain_count > chains + 1)
        join_lightest(ages, table, chains);
}

static void follow_clock(struct ages *ages)
{
    struct age_table *table = &ages->deaths;
    uint64_t period_us = ages->accounts->clock.period_us;
    if (table->period_us == period_us)
        return;
    for (size_t i = 0; i < table->cohorts.count; i++) {
        struct cohort *cohort = &table->cohorts.items[i];
        uint64_t factor = period_us / table->period_us;
        cohort->born = (uint8_t)(cohort->born / factor);
        cohort->died = (uint8_t)(1 + (cohort->died - 1u) / factor);
        if (cohort->died == cohort->born + 1)
            cohort->samples = 0;
    }
    table->period_us = period_us;
    table->least_held = 0;
    rebuild(table);
}

static struct cohort cohort_of(struct ages *ages, const struct age_table *table, struct block block,
                               uint32_t died)
{
    uint64_t bytes = accounts_weigh(ages->accounts, block.size).amount.bytes;
    uint32_t chain = block.chain;
    /* A block can die before its birth has reached the accounts. Light summed chains are passed
     * over too, or the table would fill with them and be cut down again and again. */
    while (chain != CHAIN_TOTAL && !bitset_has(&table->chains, chain) &&
           MAX_OF(sparse_at(&ages->accounts->by_chain, chain)->held.bytes, bytes) <
               table->least_held)
        chain = summed_chain_of(ages->summed_chains, ages->accounts, chain);
    return (struct cohort){chain, (uint8_t)birth_period(&ages->accounts->clock, block.birth),
                           (uint8_t)died, bytes, 1};
}

static void count(struct ages *ages, struct age_table *table, struct block block, uint32_t died)
{
    if (table->chain_count >= MOST_CHAINS)
        cut_down(ages, table, CHAINS_KEPT);
    insert(table, cohort_of(ages, table, block, died));
}

void ages_count_death(struct ages *ages, struct block block)
{
    follow_clock(ages);
    count(ages, &ages->deaths, block, 1 + ages->accounts->clock.period);
}

/* If a period has ended in between, that one death stays counted. */
void ages_undo_death(struct ages *ages, struct block block)
{
    follow_clock(ages);
    struct cohort undone = cohort_of(ages, &ages->deaths, block, 1 + ages->accounts->clock.period);
    const struct map_entry *place = map_find(&ages->deaths.places, key_of(undone));
    struct cohort *cohort = place ? &ages->deaths.cohorts.items[place->value - 1] : NULL;
    if (cohort && cohort->samples && cohort->bytes >= undone.bytes) {
        cohort->bytes -= undone.bytes;
        cohort->samples--;
    }
}

void ages_begin_census(struct ages *ages)
{
    follow_clock(ages);
    free_table(&ages->census);
    for (size_t i = 0; i < ages->deaths.cohorts.count; i++)
        if (ages->deaths.cohorts.items[i].samples)
            insert(&ages->census, ages->deaths.cohorts.items[i]);
}

void ages_count_living(struct block *block, void *context)
{
    struct ages *ages = context;
    count(ages, &ages->census, *block, STILL_ALIVE);
}

static int by_key(const void *left, const void *right)
{
    uint64_t a = key_of(*(const struct cohort *)left), b = key_of(*(const struct cohort *)right);
    return (a > b) - (a < b);
}

void ages_end_census(struct ages *ages)
{
    struct age_table *census = &ages->census;
    cut_down(ages, census, CHAINS_IN_CENSUS);
    map_free(&census->places);
    if (census->cohorts.count)
        qsort(census->cohorts.items, census->cohorts.count, sizeof *census->cohorts.items, by_key);
}

bool ages_have_suspect(const struct ages *ages)
{
    uint32_t chain = CHAIN_TOTAL, periods = 0;
    for (size_t i = 0; i < ages->census.cohorts.count && periods < SUSPECT_PERIODS; i++) {
        struct cohort cohort = ages->census.cohorts.items[i];
        if (cohort.chain != chain)
            periods = 0;
        chain = cohort.chain;
        periods += chain != CHAIN_TOTAL && cohort.died == STILL_ALIVE && cohort.born > 0;
    }
    return periods >= SUSPECT_PERIODS;
}

void ages_free(struct ages *ages)
{
    free_table(&ages->deaths);
    free_table(&ages->census);
}
