/* Mappings, pools, RSS and the heap's layers. */
#include "tests/tracer/ledger/loaded.h"
#include "tracer/ledger/timelines/timelines.h"

#define MAPPED(site, column) figure(trace, TABLE_LATEST, MEMORY_MAPPED, site, column)
#define POOL(site, column)   figure(trace, TABLE_LATEST, MEMORY_POOL, site, column)

enum {
    PAGE = 4096,
    PAGES = 200,
    SITES = 8
};

/* The model has, for each page, the number of the call that mapped it; the site follows from it. */
static uint32_t site_of_call(uint32_t call)
{
    return 2 + call % (SITES - 2);
}

static void assert_mappings(struct loaded *trace, const uint32_t calls[PAGES])
{
    uint64_t bytes[SITES] = {0}, pieces[SITES] = {0};
    for (size_t page = 0; page < PAGES; page++)
        if (calls[page]) {
            bytes[site_of_call(calls[page])] += PAGE;
            pieces[site_of_call(calls[page])] += page == 0 || calls[page - 1] != calls[page];
        }
    for (uint32_t site = 2; site < SITES; site++) {
        assert_int_equal(MAPPED(site, "bytes"), bytes[site]);
        assert_int_equal(MAPPED(site, "blocks"), pieces[site]);
    }
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, TOTAL, "bytes"), 0);
    unload(trace);
}

static void mappings_follow_a_page_table_through_overlaps_partial_unmaps_and_undos(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    uint32_t calls[PAGES] = {0};
    uint64_t seed = 1;
    for (uint32_t call = 1; call <= 3000; call++) {
        uint64_t first = random_below(&seed, PAGES), action = random_below(&seed, 3);
        uint64_t count = random_below(&seed, MIN_OF(PAGES - first, 40) + 1);
        if (action == 0)
            feed_block(feed, WIRE_MAP, first * PAGE, count * PAGE, site_of_call(call));
        else
            feed_range(feed, WIRE_UNMAP, first * PAGE, count * PAGE);
        if (action == 2)
            feed_event(feed, WIRE_UNDO, sizeof(struct wire_event));
        for (uint64_t page = first; action != 2 && page < first + count; page++)
            calls[page] = action == 0 ? call : 0;
        if (call % 100 == 0) {
            feed_flush(feed);
            assert_mappings(load(feed_path(feed)), calls);
        }
    }
    assert_mappings(finish(feed), calls);
}

static void pool_blocks_end_one_by_one_or_with_their_range(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    feed_alloc(feed, 1000, MIB, 2);
    for (uint64_t i = 0; i < 100; i++)
        feed_block(feed, WIRE_POOL_ALLOC, 1000 + 10 * i, 10, 3);
    feed_block(feed, WIRE_POOL_ALLOC, 0, 7, 4);
    feed_value(feed, WIRE_POOL_FREE, 1000);
    feed_value(feed, WIRE_POOL_FREE, 1015);
    feed_range(feed, WIRE_POOL_RELEASE, 1495, 205);
    struct loaded *trace = finish(feed);
    assert_int_equal(POOL(3, "blocks"), 79);
    assert_int_equal(POOL(TOTAL, "bytes"), 797);
    assert_int_equal(POOL(TOTAL, "bytes_error"), 0);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_POOL, TOTAL, "bytes"), 1007);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "bytes"), MIB);
    unload(trace);
}

static void set_layers(struct feed *feed, uint64_t large, uint64_t free)
{
    struct wire_layers *layers = feed_event(feed, WIRE_LAYERS, sizeof *layers);
    layers->large = large;
    layers->free = free;
    feed_send(feed);
}

static void layers_and_rss_have_timelines_and_are_kept_for_the_peak(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_block(feed, WIRE_MAP, PAGE, 3 * MIB, 3);
    set_layers(feed, 8 * MIB, MIB);
    feed_alloc(feed, 16, 8 * MIB, 2);
    feed_wait(feed, SECOND);
    feed_send(feed);
    ledger_note_rss(feed->ledger, feed_now_ns(feed), 12 * MIB);
    feed_wait(feed, SECOND);
    feed_free(feed, 16);
    feed_range(feed, WIRE_UNMAP, PAGE, 3 * MIB);
    set_layers(feed, 0, 9 * MIB);
    ledger_note_rss(feed->ledger, feed_now_ns(feed), 2 * MIB);
    struct loaded *trace = finish(feed);
    assert_int_equal(cell(trace, TABLE_PEAK_LAYERS, 0, "rss"), 12 * MIB);
    assert_int_equal(cell(trace, TABLE_PEAK_LAYERS, 0, "large"), 8 * MIB);
    assert_int_equal(cell(trace, TABLE_PEAK_LAYERS, 0, "free"), MIB);
    assert_int_equal(cell(trace, TABLE_PEAK_LAYERS, 0, "mapped"), 3 * MIB);
    assert_int_equal(info_number(trace, "rss_peak_bytes"), 12 * MIB);
    assert_int_equal(figure(trace, TABLE_SERIES, MEMORY_FIRST_READING + READING_RSS, 0, "bytes"),
                     2 * MIB);
    assert_int_equal(figure(trace, TABLE_SERIES, MEMORY_FIRST_READING + READING_FREE, 0, "bytes"),
                     9 * MIB);
    unload(trace);
}

static void the_kernel_supplies_the_rss_of_a_peak_between_two_readings(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    ledger_note_rss(feed->ledger, feed_now_ns(feed), MIB);
    feed_alloc(feed, 16, 50 * MIB, 2);
    feed_free(feed, 16);
    feed_send(feed);
    assert_true(ledger_finish(
        feed->ledger, 0,
        &(struct ending){.kind = ENDING_SIGNAL, .code = 9, .rss_peak_bytes = 52 * MIB}));
    struct loaded *trace = load(feed_path(feed));
    assert_int_equal(cell(trace, TABLE_PEAK_LAYERS, 0, "rss"), 52 * MIB);
    assert_string_equal(info(trace, "ending"), "signal");
    assert_int_equal(info_number(trace, "ending_code"), 9);
    unload(trace);
    feed_close(feed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(mappings_follow_a_page_table_through_overlaps_partial_unmaps_and_undos),
        TEST(pool_blocks_end_one_by_one_or_with_their_range),
        TEST(layers_and_rss_have_timelines_and_are_kept_for_the_peak),
        TEST(the_kernel_supplies_the_rss_of_a_peak_between_two_readings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
