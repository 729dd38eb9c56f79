/* The timelines' error bound, and the size budget. */
#include <sys/stat.h>

#include "tests/tracer/ledger/loaded.h"

enum {
    SITES = 24,
    BLOCKS = 64,
    STEPS = 30000
};

struct change {
    uint64_t time, bytes;
};

/* Chains that wander, each at its own scale, and the truth about them. */
struct random_walk {
    uint64_t sizes[SITES][BLOCKS], counts[SITES], bytes[SITES], peak;
    VECTOR(struct change) changes[SITES];
};

static uint64_t size_on_disk(const struct feed *feed)
{
    struct stat status;
    assert_int_equal(stat(feed_path(feed), &status), 0);
    return (uint64_t)status.st_size;
}

static void wander(struct feed *feed, struct random_walk *walk, uint64_t *seed, uint64_t least_size)
{
    uint32_t site = 2 + (uint32_t)random_below(seed, SITES - 2);
    uint64_t *count = &walk->counts[site], change;
    if (*count == 0 || (*count < BLOCKS && random_below(seed, 2))) {
        change = walk->sizes[site][*count] = least_size + random_below(seed, 2u << site);
        feed_alloc(feed, 16 * (site * BLOCKS + (*count)++), change, site);
    } else {
        change = -walk->sizes[site][--*count];
        feed_free(feed, 16 * (site * BLOCKS + *count));
    }
    *vector_add(&walk->changes[site]) = (struct change){feed->now, walk->bytes[site] += change};
    *vector_add(&walk->changes[TOTAL]) = (struct change){feed->now, walk->bytes[TOTAL] += change};
    walk->peak = MAX_OF(walk->peak, walk->bytes[TOTAL]);
}

struct bound {
    double share, floor;
    double rounding; /* of estimates, as a share of the time step's highest value */
};

static void assert_within(uint64_t truth, uint64_t low, uint64_t high, struct bound bound)
{
    double slack = MAX_OF(bound.share * (double)high, bound.floor) + bound.rounding * (double)high;
    if ((double)truth < (double)low - slack || (double)truth > (double)high + slack)
        fail_msg("%.0f is not within %.0f of %.0f..%.0f", (double)truth, slack, (double)low,
                 (double)high);
}

/* Every value that the chain ever had must be explained by the point around it, or before it. */
static void assert_timeline(const struct loaded *trace, const struct random_walk *walk,
                            uint32_t site, struct bound bound)
{
    const struct change *change = walk->changes[site].items;
    const struct change *end = change + walk->changes[site].count;
    uint64_t last = 0, last_time = 0;
    for (size_t row = 0; row < trace->tables[TABLE_SERIES].rows; row++) {
        if (cell(trace, TABLE_SERIES, row, "memory") != MEMORY_HEAP ||
            site_of(trace, cell(trace, TABLE_SERIES, row, "chain")) != site)
            continue;
        uint64_t time = cell(trace, TABLE_SERIES, row, "time");
        uint64_t start = time - cell(trace, TABLE_SERIES, row, "span");
        uint64_t bytes = cell(trace, TABLE_SERIES, row, "bytes");
        uint64_t high = bytes + cell(trace, TABLE_SERIES, row, "above");
        assert_true(start >= last_time && high <= walk->peak);
        for (; change < end && change->time < start; change++)
            assert_within(change->bytes, last, last, bound);
        for (; change < end && change->time <= time; change++)
            assert_within(change->bytes, bytes - cell(trace, TABLE_SERIES, row, "below"), high,
                          bound);
        assert_within(change[-1].bytes, bytes, bytes, bound.rounding ? bound : (struct bound){0});
        last = bytes;
        last_time = time;
    }
    for (; change < end; change++)
        assert_within(change->bytes, last, last, bound);
}

static void assert_bound(struct loaded *trace, const struct random_walk *walk, double rounding)
{
    assert_timeline(trace, walk, TOTAL, (struct bound){0, 0, rounding});
    double floor = (double)info_number(trace, "floor_bytes");
    for (uint32_t site = 2; site < SITES; site++)
        assert_timeline(trace, walk, site, (struct bound){0.0500001, floor, rounding});
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, TOTAL, "bytes"), walk->peak);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "bytes"), walk->bytes[TOTAL]);
    unload(trace);
}

static void check_walk(void **state, enum wire_mode mode, uint64_t budget, uint64_t seed)
{
    struct image image = feed_image(*state, mode);
    image.max_trace_bytes = budget;
    struct feed *feed = feed_open(&image);
    struct random_walk *walk = allocate_zeroed(1, sizeof *walk);
    double rounding = mode == WIRE_MODE_PAGE ? 0.02 : 0;
    for (int i = 1; i <= STEPS; i++) {
        feed_wait(feed, 1 + random_below(&seed, 1u << random_below(&seed, 19)));
        wander(feed, walk, &seed, mode == WIRE_MODE_PAGE ? image.interval : 0);
        if (i % 200 == 0) {
            feed_flush(feed);
            assert_true(size_on_disk(feed) <= budget);
        }
    }
    assert_bound(load(feed_path(feed)), walk, rounding);
    feed_finish(feed);
    assert_true(size_on_disk(feed) <= budget);
    assert_bound(load(feed_path(feed)), walk, rounding);
    feed_close(feed);
    for (size_t site = 0; site < SITES; site++)
        vector_free(&walk->changes[site]);
    free(walk);
}

static void timelines_keep_the_error_bound_at_any_budget(void **state)
{
    check_walk(state, WIRE_MODE_EXACT, 64 * MIB, 1);
    check_walk(state, WIRE_MODE_EXACT, 64 * KIB, 2);
    check_walk(state, WIRE_MODE_EXACT, 16 * KIB, 3);
    check_walk(state, WIRE_MODE_PAGE, 64 * MIB, 4);
    check_walk(state, WIRE_MODE_PAGE, 32 * KIB, 5);
    assert_int_equal(count_files(*state), 5);
}

static size_t count_points(const struct loaded *trace, uint32_t site, uint64_t *highest)
{
    size_t count = 0;
    for (size_t row = 0; row < trace->tables[TABLE_SERIES].rows; row++)
        if (site_of(trace, cell(trace, TABLE_SERIES, row, "chain")) == site) {
            count++;
            *highest = MAX_OF(*highest, cell(trace, TABLE_SERIES, row, "bytes") +
                                            cell(trace, TABLE_SERIES, row, "above"));
        }
    return count;
}

static void changes_below_five_percent_are_not_recorded(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 100 * MIB, 2);
    for (int i = 0; i < 100; i++) {
        feed_wait(feed, SECOND);
        feed_alloc(feed, 32, 4 * MIB, 2);
        feed_wait(feed, SECOND);
        feed_free(feed, 32);
    }
    struct loaded *trace = finish(feed);
    uint64_t highest = 0;
    assert_in_range(count_points(trace, 2, &highest), 1, 10);
    assert_int_equal(count_points(trace, TOTAL, &highest), 201);
    unload(trace);
}

static void a_chain_that_comes_to_rest_after_bursts_gets_its_exact_amount(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint64_t i = 1; i <= 1000; i++) {
        feed_alloc(feed, 16 * i, 10007, 2);
        feed_wait(feed, i % 10 ? 100 : 9100);
    }
    feed_wait(feed, SECOND);
    struct loaded *trace = finish(feed);
    assert_int_equal(figure(trace, TABLE_SERIES, MEMORY_HEAP, 2, "bytes"), 10007000);
    assert_true(figure(trace, TABLE_SERIES, MEMORY_HEAP, 2, "time") <= SECOND);
    unload(trace);
}

/* Site 2 is reached through callers that differ far out, site 3 through ones that differ close by.
 * One chain outgrows its summed chain, and must then not be counted twice. */
static void a_leak_through_thousands_of_small_chains_has_a_timeline(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint32_t i = 0; i < 3000; i++) {
        uint32_t far[] = {10 + i, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2};
        uint32_t near[] = {1, 1, 1, 1, 1, 1, 1, 1, 10 + i, 1, 1, 3};
        feed_chain(feed, WIRE_ALLOC, 16 + 64 * i, 1000, far, COUNT_OF(far));
        feed_chain(feed, WIRE_ALLOC, 32 + 64 * i, 2000, near, COUNT_OF(near));
        far[0] = 10;
        if (i == 2000)
            feed_chain(feed, WIRE_ALLOC, 48, MIB, far, COUNT_OF(far));
        feed_wait(feed, MILLISECOND);
    }
    feed_wait(feed, SECOND);
    struct loaded *trace = finish(feed);
    uint64_t last[4][2] = {0};
    for (size_t row = 0; row < trace->tables[TABLE_SERIES].rows; row++) {
        uint64_t chain = cell(trace, TABLE_SERIES, row, "chain"), outermost = chain;
        while (chain && cell(trace, TABLE_NODES, outermost - 1, "up") != outermost)
            outermost -= cell(trace, TABLE_NODES, outermost - 1, "up");
        bool is_summed = site_of(trace, outermost) == UINT64_MAX;
        last[site_of(trace, chain)][is_summed] = cell(trace, TABLE_SERIES, row, "bytes");
    }
    assert_int_equal(last[2][false], MIB + 1000);
    assert_int_equal(last[2][true], 2999 * 1000);
    assert_int_equal(last[3][true], 3000 * 2000);
    assert_int_equal(trace->tables[TABLE_PEAK].rows, 6001);
    unload(trace);
}

static void a_spike_of_a_millisecond_survives_a_coarsened_day(void **state)
{
    struct feed *feed = start_with_budget(state, 64 * KIB);
    uint64_t seed = 1;
    for (int second = 0; second < 86400; second += 5) {
        uint32_t site = 3 + (uint32_t)random_below(&seed, 10);
        feed_alloc(feed, 16 * site, MIB + random_below(&seed, 20 * MIB), site);
        if (second == 1000) {
            feed_alloc(feed, 16, 5 * MIB, 2);
            feed_wait(feed, MILLISECOND);
            feed_free(feed, 16);
        }
        feed_wait(feed, 5 * SECOND);
        if (second % 500 == 0)
            feed_flush(feed);
    }
    struct loaded *trace = finish(feed);
    uint64_t highest = 0;
    assert_in_range(count_points(trace, 2, &highest), 1, 2);
    assert_int_equal(highest, 5 * MIB);
    assert_in_range(count_points(trace, TOTAL, &highest), 32, 4000);
    unload(trace);
}

static void chains_that_do_not_fit_are_folded_from_the_smallest_up(void **state)
{
    struct feed *feed = start_with_budget(state, 64 * KIB);
    uint64_t seed = 1, total = 100 * MIB;
    feed_alloc(feed, 16, total, 2);
    for (uint64_t i = 0; i < 60000; i++, total += 10000) {
        uint32_t chain[] = {1, 3 + (uint32_t)random_below(&seed, 999),
                            3 + (uint32_t)random_below(&seed, 999),
                            3 + (uint32_t)random_below(&seed, 999)};
        feed_chain(feed, WIRE_ALLOC, 32 + 16 * i, 10000, chain, 4);
        if (i % 20000 == 19999) {
            feed_wait(feed, SECOND);
            feed_flush(feed);
            assert_true(size_on_disk(feed) <= 64 * KIB);
        }
    }
    struct loaded *trace = finish(feed);
    assert_true(trace->size <= 64 * KIB);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, TOTAL, "bytes"), total);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, 2, "bytes"), 100 * MIB);
    assert_in_range(trace->tables[TABLE_PEAK].rows, 500, 59000);
    assert_in_range(info_number(trace, "folded_below_bytes"), 10000, 12000);
    unload(trace);
}

static void marks_hold_the_exact_state(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 100 * MIB, 2);
    feed_alloc(feed, 32, 3, 3);
    feed_mark(feed, "loaded");
    feed_alloc(feed, 48, 1, 2);
    feed_free(feed, 32);
    feed_flush(feed);
    ledger_note_mark(feed->ledger, feed_now_ns(feed) + 5000, "from outside");
    feed_free(feed, 16);
    struct loaded *trace = finish(feed);
    assert_string_equal(text_cell(trace, TABLE_MARKS, 1, "name"), "from outside");
    assert_int_equal(cell(trace, TABLE_MARKS, 1, "time"), 5);
    assert_int_equal(bytes_at_mark(trace, 1, 3), 3);
    assert_int_equal(bytes_at_mark(trace, 1, TOTAL), 100 * MIB + 3);
    assert_int_equal(bytes_at_mark(trace, 2, 2), 100 * MIB + 1);
    assert_int_equal(bytes_at_mark(trace, 2, 3), 0);
    unload(trace);
}

static void endless_marks_are_thinned_and_those_that_stay_are_right(void **state)
{
    struct feed *feed = start_with_budget(state, 64 * KIB);
    for (uint64_t i = 1; i <= 20000; i++) {
        feed_wait(feed, MILLISECOND);
        for (uint32_t site = 2; site < 20; site++)
            if (i % site == 0)
                feed_alloc(feed, 16 * site, i, site);
        feed_mark(feed, i == 777 ? "unique" : "request");
        if (i % 1000 == 0)
            feed_flush(feed);
    }
    struct loaded *trace = finish(feed);
    size_t count = trace->tables[TABLE_MARKS].rows, exact = 0, unique = 0;
    assert_int_equal(count + info_number(trace, "marks_dropped"), 20000);
    for (size_t row = 0; row < count; row++) {
        uint64_t i = cell(trace, TABLE_MARKS, row, "time") / MILLISECOND;
        if (!cell(trace, TABLE_MARKS, row, "exact"))
            continue;
        exact++;
        unique += strcmp(text_cell(trace, TABLE_MARKS, row, "name"), "unique") == 0;
        for (uint32_t site = 2; site < 20; site++)
            assert_int_equal(bytes_at_mark(trace, row + 1, site), i - i % site);
    }
    assert_true(exact >= 20 && trace->size <= 64 * KIB);
    assert_int_equal(unique, 1);
    unload(trace);
}

static void endless_pauses_are_joined_and_still_alternate(void **state)
{
    struct feed *feed = start_with_budget(state, 64 * KIB);
    for (uint64_t i = 1; i <= 50001; i++) {
        ledger_note_paused(feed->ledger, FEED_START_NS + 1000 * i, i % 2);
        ledger_note_paused(feed->ledger, FEED_START_NS + 1000 * i, i % 2);
    }
    struct loaded *trace = finish(feed);
    size_t count = trace->tables[TABLE_PAUSES].rows;
    assert_true(count > 100 && count < 1000 && count % 2 == 1);
    assert_int_equal(cell(trace, TABLE_PAUSES, 0, "time"), 1);
    for (size_t row = 0; row < count; row++)
        assert_int_equal(cell(trace, TABLE_PAUSES, row, "paused"),
                         cell(trace, TABLE_PAUSES, row, "time") % 2);
    unload(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(timelines_keep_the_error_bound_at_any_budget),
        TEST(changes_below_five_percent_are_not_recorded),
        TEST(a_chain_that_comes_to_rest_after_bursts_gets_its_exact_amount),
        TEST(a_leak_through_thousands_of_small_chains_has_a_timeline),
        TEST(a_spike_of_a_millisecond_survives_a_coarsened_day),
        TEST(chains_that_do_not_fit_are_folded_from_the_smallest_up),
        TEST(marks_hold_the_exact_state),
        TEST(endless_marks_are_thinned_and_those_that_stay_are_right),
        TEST(endless_pauses_are_joined_and_still_alternate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
