/* Who was born when, and when they died. */
#include "tests/tracer/ledger/loaded.h"

#define ANY       UINT64_MAX
#define ALL_SITES (UINT64_MAX - 1)
#define WEEK      (604800 * SECOND)

struct wanted {
    enum memory memory;
    uint64_t site, born, died;
};

/* The sum of a column over the matching rows of the last census. */
static uint64_t sum(const struct loaded *trace, struct wanted wanted, const char *column)
{
    size_t rows = trace->tables[TABLE_AGES].rows;
    uint64_t total = 0, time = cell(trace, TABLE_AGES, rows - 1, "time");
    for (size_t row = 0; row < rows; row++)
        if (cell(trace, TABLE_AGES, row, "time") == time &&
            cell(trace, TABLE_AGES, row, "memory") == wanted.memory &&
            (wanted.site == ALL_SITES ||
             site_of(trace, cell(trace, TABLE_AGES, row, "chain")) == wanted.site) &&
            (wanted.born == ANY || cell(trace, TABLE_AGES, row, "born") == wanted.born) &&
            (wanted.died == ANY || cell(trace, TABLE_AGES, row, "died") == wanted.died))
            total += cell(trace, TABLE_AGES, row, column);
    return total;
}

static uint64_t samples(const struct loaded *trace, uint64_t site, uint64_t born, uint64_t died)
{
    return sum(trace, (struct wanted){MEMORY_HEAP, site, born, died}, "samples");
}

struct life {
    uint64_t born, died;
    uint32_t site;
};

/* Random lives, each step with enough churn beside it that the births are renumbered on the way. */
static void check_random_lives(void **state, enum wire_mode mode, uint64_t length, int churn)
{
    enum {
        LIVES = 3000,
        SITES = 3
    };
    struct life *lives = allocate_zeroed(LIVES, sizeof *lives);
    struct feed *feed = start(state, mode);
    uint64_t seed = length, young = 0;
    for (uint64_t i = 0; i < LIVES; i++) {
        feed_wait(feed, 1 + random_below(&seed, 2 * length / LIVES));
        lives[i] = (struct life){feed->now, 0, 2 + (uint32_t)random_below(&seed, SITES)};
        feed_alloc(feed, (i + 1) * MIB, 16 * KIB, lives[i].site);
        uint64_t victim = random_below(&seed, i + 1);
        if (!lives[victim].died) {
            lives[victim].died = feed->now;
            feed_free(feed, (victim + 1) * MIB);
        }
        for (int j = 0; j < churn; j++, young++) {
            feed_alloc(feed, 4096, 16 * KIB, 9);
            feed_free(feed, 4096);
        }
        if (i % 500 == 0)
            feed_flush(feed);
    }
    uint64_t end = feed->now;
    struct loaded *trace = finish(feed);
    uint64_t period = info_number(trace, "age_period_us");
    assert_in_range(end / period, MOST_PERIODS / 2, MOST_PERIODS - 1);
    uint64_t expected[SITES][MOST_PERIODS][MOST_PERIODS + 1] = {0}, all = 0;
    for (const struct life *life = lives; life < lives + LIVES; life++)
        if (!life->died || life->died / period > life->born / period) {
            expected[life->site - 2][life->born / period]
                    [life->died ? 1 + life->died / period : 0]++;
            all++;
        }
    assert_int_equal(samples(trace, ALL_SITES, ANY, ANY), all);
    size_t last = trace->tables[TABLE_AGES].rows - 1;
    for (size_t row = 0; row <= last; row++) {
        uint64_t site = site_of(trace, cell(trace, TABLE_AGES, row, "chain"));
        if (site != TOTAL &&
            cell(trace, TABLE_AGES, row, "time") == cell(trace, TABLE_AGES, last, "time"))
            assert_int_equal(cell(trace, TABLE_AGES, row, "samples"),
                             expected[site - 2][cell(trace, TABLE_AGES, row, "born")]
                                     [cell(trace, TABLE_AGES, row, "died")]);
    }
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, 9, "short_lived"), young);
    unload(trace);
    free(lives);
}

static void the_census_agrees_with_a_list_of_all_lives_in_a_run_of_any_length(void **state)
{
    check_random_lives(state, WIRE_MODE_EXACT, SECOND / 2, 0);
    check_random_lives(state, WIRE_MODE_PAGE, 100 * SECOND, 0);
    check_random_lives(state, WIRE_MODE_EXACT, 50 * WEEK, 1);
}

static void ages_and_short_lives_outlast_the_clock_of_births(void **state)
{
    check_random_lives(state, WIRE_MODE_EXACT, 10 * SECOND, 500);
    check_random_lives(state, WIRE_MODE_PAGE, WEEK, 500);
}

static void a_small_leak_keeps_its_rows_among_many_chains_and_nothing_is_dropped(void **state)
{
    enum {
        CHAINS = 20000,
        LEAK = 2
    };
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint32_t i = 0; i < CHAINS; i++) {
        feed_chain(feed, WIRE_ALLOC, (i + 1) * KIB, 512,
                   (const uint32_t[]){10 + i, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3 + i % 2}, 11);
        if (i % 100 == 0) {
            feed_alloc(feed, (i + 1) * KIB + 512, 64, LEAK);
            feed_wait(feed, 10 * MILLISECOND);
        }
    }
    feed_wait(feed, SECOND);
    for (uint32_t i = 0; i < CHAINS; i += 2)
        feed_free(feed, (i + 1) * KIB);
    struct loaded *trace = finish(feed);
    assert_int_equal(samples(trace, LEAK, ANY, 0), CHAINS / 100);
    assert_int_equal(samples(trace, 4, ANY, 0), CHAINS / 2);
    assert_int_equal(samples(trace, 3, ANY, 0), 0);
    assert_int_equal(samples(trace, 3, ANY, ANY), CHAINS / 2);
    assert_true(trace->tables[TABLE_AGES].rows < 1000);
    unload(trace);
}

static void mappings_die_in_parts_and_an_undone_death_is_none(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    feed_block(feed, WIRE_MAP, 64 * MIB, 8 * MIB, 2);
    feed_block(feed, WIRE_STACK, 128 * MIB, 8 * MIB, 3);
    feed_block(feed, WIRE_STACK, 256 * MIB, 4 * MIB, 3);
    feed_alloc(feed, 4096, MIB, 4);
    feed_wait(feed, SECOND);
    feed_range(feed, WIRE_UNMAP, 65 * MIB, 2 * MIB);
    feed_range(feed, WIRE_UNMAP, 70 * MIB, MIB);
    feed_event(feed, WIRE_UNDO, sizeof(struct wire_event));
    feed_free(feed, 4096);
    feed_event(feed, WIRE_UNDO, sizeof(struct wire_event));
    feed_value(feed, WIRE_STACK_END, 128 * MIB);
    feed_value(feed, WIRE_STACK_END, 12345);
    struct loaded *trace = finish(feed);
    uint64_t died = 1 + SECOND / info_number(trace, "age_period_us");
    assert_int_equal(sum(trace, (struct wanted){MEMORY_MAPPED, 2, 0, 0}, "bytes"), 6 * MIB);
    assert_int_equal(sum(trace, (struct wanted){MEMORY_MAPPED, 2, 0, died}, "bytes"), 2 * MIB);
    assert_int_equal(sum(trace, (struct wanted){MEMORY_STACK, 3, 0, died}, "bytes"), 8 * MIB);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_STACK, 3, "bytes"), 4 * MIB);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_STACK, TOTAL, "bytes"), 12 * MIB);
    assert_int_equal(samples(trace, 4, ANY, ANY), 1);
    unload(trace);
}

static void a_child_inherits_blocks_born_in_period_0_and_one_stack_and_no_suspicion(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint64_t i = 1; i <= 10; i++) {
        feed_alloc(feed, i * KIB, 100, 2);
        feed_block(feed, WIRE_STACK, i * 16 * MIB, 8 * MIB, 3);
        feed_wait(feed, SECOND);
        feed_send(feed);
        assert_int_equal(ledger_has_suspect(feed->ledger, feed_now_ns(feed)), i > 3);
    }
    struct image child = feed_image(*state, WIRE_MODE_EXACT);
    child.start_ns = feed_now_ns(feed);
    child.kept_stack = 32 * MIB;
    ledger_inherit(feed->ledger, &child);
    feed_wait(feed, SECOND);
    assert_false(ledger_has_suspect(feed->ledger, feed_now_ns(feed)));
    struct loaded *trace = finish(feed);
    assert_int_equal(samples(trace, 2, 0, 0), 10);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_STACK, 3, "bytes"), 8 * MIB);
    unload(trace);
}

static void a_growing_trace_has_a_recent_census_even_of_nothing(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 4096, 100, 2);
    for (int i = 0; i < 200; i++) {
        feed_wait(feed, i ? 400 * MILLISECOND : 0);
        feed_flush(feed);
        feed_free(feed, 4096);
        struct loaded *trace = load(feed_path(feed));
        uint64_t time = cell(trace, TABLE_AGES, trace->tables[TABLE_AGES].rows - 1, "time");
        assert_true(time + MAX_OF(SECOND, feed->now / MOST_PERIODS) >= feed->now);
        assert_int_equal(samples(trace, 2, ANY, 0), i == 0);
        unload(trace);
    }
    feed_close(feed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_census_agrees_with_a_list_of_all_lives_in_a_run_of_any_length),
        TEST(ages_and_short_lives_outlast_the_clock_of_births),
        TEST(a_small_leak_keeps_its_rows_among_many_chains_and_nothing_is_dropped),
        TEST(mappings_die_in_parts_and_an_undone_death_is_none),
        TEST(a_child_inherits_blocks_born_in_period_0_and_one_stack_and_no_suspicion),
        TEST(a_growing_trace_has_a_recent_census_even_of_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
