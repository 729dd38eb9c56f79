/* What each chain holds and has allocated. */
#include <math.h>

#include "tests/tracer/ledger/loaded.h"

#define LATEST(site, column) figure(trace, TABLE_LATEST, MEMORY_HEAP, site, column)
#define PEAK(site, column)   figure(trace, TABLE_PEAK, MEMORY_HEAP, site, column)

enum {
    SITES = 40,
    PLACES = 3000
};

struct model {
    struct {
        uint64_t size;
        uint32_t site;
    } blocks[PLACES];
    uint64_t bytes[SITES], at_peak[SITES], allocations[SITES], allocated[SITES];
};

static void step(struct feed *feed, struct model *model, uint64_t *seed, bool is_growing)
{
    size_t place = (size_t)random_below(seed, PLACES);
    uint32_t site = model->blocks[place].site;
    if (site) {
        feed_free(feed, 16 * (place + 1));
        model->bytes[site] -= model->blocks[place].size;
        model->bytes[TOTAL] -= model->blocks[place].size;
        model->blocks[place].site = 0;
    } else if (is_growing || random_below(seed, 4) == 0) {
        site = model->blocks[place].site = 2 + (uint32_t)random_below(seed, SITES - 2);
        uint64_t size = model->blocks[place].size =
            random_below(seed, 1u << random_below(seed, 17));
        feed_alloc(feed, 16 * (place + 1), size, site);
        for (uint32_t key = site, round = 0; round < 2; key = TOTAL, round++) {
            model->bytes[key] += size;
            model->allocated[key] += size;
            model->allocations[key]++;
        }
        if (model->bytes[TOTAL] > model->at_peak[TOTAL])
            memcpy(model->at_peak, model->bytes, sizeof model->bytes);
    }
}

static void assert_matches(struct loaded *trace, const struct model *model, bool is_finished)
{
    for (uint32_t site = 0; site < SITES; site++) {
        assert_int_equal(LATEST(site, "bytes"), model->bytes[site]);
        assert_int_equal(PEAK(site, "bytes"), model->at_peak[site]);
        if (is_finished || model->bytes[site]) {
            assert_int_equal(LATEST(site, "allocations"), model->allocations[site]);
            assert_int_equal(LATEST(site, "allocated"), model->allocated[site]);
        }
    }
    unload(trace);
}

static void the_peak_and_the_present_are_exact_after_every_flush(void **state)
{
    for (uint64_t run = 1; run <= 4; run++) {
        uint64_t seed = run;
        struct model *model = allocate_zeroed(1, sizeof *model);
        struct feed *feed = start(state, WIRE_MODE_EXACT);
        for (int round = 0; round < 40; round++) {
            bool is_growing = random_below(&seed, 3) > 0;
            for (uint64_t left = random_below(&seed, 2u << round % 11); left > 0; left--)
                step(feed, model, &seed, is_growing);
            feed_wait(feed, random_below(&seed, SECOND));
            feed_flush(feed);
            assert_matches(load(feed_path(feed)), model, false);
        }
        assert_matches(finish(feed), model, true);
        free(model);
    }
}

static void a_one_byte_leak_beside_a_huge_heap_is_listed(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 4096, MIB * MIB, 2);
    feed_alloc(feed, 16, 1, 3);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(2, "bytes"), MIB * MIB);
    assert_int_equal(LATEST(3, "bytes"), 1);
    assert_int_equal(LATEST(3, "blocks"), 1);
    unload(trace);
}

static void the_peak_says_since_when_each_chain_had_held_its_amount(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_wait(feed, SECOND);
    feed_alloc(feed, 16, MIB, 2);
    feed_wait(feed, 4 * SECOND);
    feed_alloc(feed, 32, MIB, 3);
    feed_wait(feed, SECOND);
    feed_free(feed, 16);
    struct loaded *trace = finish(feed);
    assert_int_equal(PEAK(2, "since"), SECOND);
    assert_int_equal(PEAK(3, "since"), 5 * SECOND);
    assert_int_equal(PEAK(TOTAL, "since"), 5 * SECOND);
    unload(trace);
}

static void a_block_is_short_lived_unless_allocations_or_time_outlast_it(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 100, 2);
    for (int i = 0; i < 100; i++) {
        feed_alloc(feed, 32, 10 * MIB, 3);
        feed_free(feed, 32);
    }
    feed_free(feed, 16);
    feed_alloc(feed, 16, 100, 4);
    feed_wait(feed, SECOND);
    feed_free(feed, 16);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(2, "short_lived"), 0);
    assert_int_equal(LATEST(3, "short_lived"), 100);
    assert_int_equal(LATEST(4, "short_lived"), 0);
    assert_int_equal(LATEST(TOTAL, "allocations"), 102);
    unload(trace);
}

static void a_free_that_is_undone_leaves_no_mark(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, MIB, 2);
    feed_free(feed, 16);
    feed_event(feed, WIRE_UNDO, sizeof(struct wire_event));
    feed_event(feed, WIRE_UNDO, sizeof(struct wire_event));
    feed_flush(feed);
    struct loaded *trace = load(feed_path(feed));
    assert_int_equal(LATEST(2, "bytes"), MIB);
    assert_int_equal(LATEST(2, "allocations"), 1);
    assert_int_equal(LATEST(2, "short_lived"), 0);
    unload(trace);
    feed_free(feed, 16);
    trace = finish(feed);
    assert_int_equal(LATEST(TOTAL, "bytes"), 0);
    unload(trace);
}

static void unknown_frees_are_ignored_and_a_reused_address_ends_its_old_block(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_free(feed, 0);
    feed_free(feed, 64);
    feed_alloc(feed, 16, MIB, 2);
    feed_alloc(feed, 16, 7, 3);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(2, "bytes"), 0);
    assert_int_equal(LATEST(TOTAL, "bytes"), 7);
    unload(trace);
}

static void deep_chains_and_their_prefixes_come_back_frame_by_frame(void **state)
{
    uint32_t chain[WIRE_MAX_DEPTH];
    for (uint32_t i = 0; i < WIRE_MAX_DEPTH; i++)
        chain[i] = i % 7 + 1;
    static const uint32_t depths[] = {1000, WIRE_MAX_DEPTH, 3, 1001, 1};
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (size_t i = 0; i < COUNT_OF(depths); i++)
        feed_chain(feed, WIRE_ALLOC, 16 * (i + 1), depths[i], chain, depths[i]);
    struct loaded *trace = finish(feed);
    assert_int_equal(trace->tables[TABLE_NODES].rows, WIRE_MAX_DEPTH);
    assert_int_equal(trace->tables[TABLE_LATEST].rows, COUNT_OF(depths) + 1);
    for (size_t row = 0; row < COUNT_OF(depths); row++) {
        uint64_t node = cell(trace, TABLE_LATEST, row, "chain");
        for (uint64_t depth = cell(trace, TABLE_LATEST, row, "bytes"); depth-- > 0;) {
            assert_int_equal(site_of(trace, node), chain[depth]);
            node -= cell(trace, TABLE_NODES, node - 1, "up");
        }
        assert_int_equal(node, 0);
    }
    unload(trace);
}

static void two_ids_for_one_location_give_one_chain(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 100, 2);
    struct wire_location *again = feed_event(feed, WIRE_LOCATION, sizeof *again);
    again->id = ++feed->locations;
    again->address = 2;
    feed_alloc(feed, 32, 11, again->id);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(2, "bytes"), 111);
    unload(trace);
}

static void a_block_without_a_chain_is_not_the_total(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_chain(feed, WIRE_ALLOC, 16, 5, NULL, 0);
    feed_alloc(feed, 32, 6, 2);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(UINT64_MAX, "bytes"), 5);
    assert_int_equal(LATEST(TOTAL, "bytes"), 11);
    unload(trace);
}

/* If the errors are honest, deviations measured in them have mean 0 and variance 1. */
static void estimates_are_unbiased_and_their_standard_errors_are_honest(void **state)
{
    enum {
        CHAINS = 300,
        BLOCKS = 3000
    };
    static const uint64_t sizes[] = {64, 700, 700, 5000, 20000};
    static const char *const columns[][2] = {{"bytes", "bytes_error"},
                                             {"blocks", "blocks_error"},
                                             {"allocated", "allocated_error"},
                                             {"allocations", "allocations_error"}};
    uint64_t seed = 1, address = 0, truth[4] = {0};
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    for (int i = 0; i < BLOCKS; i++) {
        uint64_t size = sizes[i % COUNT_OF(sizes)], stays = i % 2;
        double chance = size >= 8192 ? 1 : 1 - exp(-(double)size / 8192);
        for (uint32_t site = 2; site < CHAINS + 2; site++) {
            if ((double)random_below(&seed, 1 << 30) >= chance * (1 << 30))
                continue;
            feed_alloc(feed, address += 16, size, site);
            if (!stays)
                feed_free(feed, address);
        }
        truth[0] += stays * size, truth[1] += stays, truth[2] += size, truth[3]++;
    }
    struct loaded *trace = finish(feed);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        double sum = 0, squares = 0;
        for (uint32_t site = 2; site < CHAINS + 2; site++) {
            double deviation = ((double)LATEST(site, columns[i][0]) - (double)truth[i]) /
                               (double)LATEST(site, columns[i][1]);
            sum += deviation;
            squares += deviation * deviation;
        }
        assert_true(fabs(sum / CHAINS) < 0.5);
        assert_true(squares / CHAINS > 0.7 && squares / CHAINS < 2.5);
        assert_true(fabs((double)LATEST(TOTAL, columns[i][0]) - (double)truth[i] * CHAINS) <
                    4 * (double)LATEST(TOTAL, columns[i][1]));
    }
    unload(trace);
}

static void a_large_block_has_no_error_and_a_freed_sample_leaves_none(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    feed_alloc(feed, 16, 1000001, 2);
    feed_alloc(feed, 32, 24, 2);
    feed_free(feed, 32);
    struct loaded *trace = finish(feed);
    assert_int_equal(LATEST(2, "bytes"), 1000001);
    assert_int_equal(LATEST(2, "bytes_error"), 0);
    assert_in_range(PEAK(2, "bytes_error"), 8000, 8400);
    unload(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_peak_and_the_present_are_exact_after_every_flush),
        TEST(a_one_byte_leak_beside_a_huge_heap_is_listed),
        TEST(the_peak_says_since_when_each_chain_had_held_its_amount),
        TEST(a_block_is_short_lived_unless_allocations_or_time_outlast_it),
        TEST(a_free_that_is_undone_leaves_no_mark),
        TEST(unknown_frees_are_ignored_and_a_reused_address_ends_its_old_block),
        TEST(deep_chains_and_their_prefixes_come_back_frame_by_frame),
        TEST(two_ids_for_one_location_give_one_chain),
        TEST(a_block_without_a_chain_is_not_the_total),
        TEST(estimates_are_unbiased_and_their_standard_errors_are_honest),
        TEST(a_large_block_has_no_error_and_a_freed_sample_leaves_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
