/* Scans and false deallocations. */
#include "tests/tracer/ledger/loaded.h"

#define LOST(site, column) figure(trace, TABLE_LOST, MEMORY_HEAP, site, column)

static void lose(struct feed *feed, uint64_t address, uint64_t usable_size, uint64_t root)
{
    struct wire_lost *lost = feed_event(feed, WIRE_LOST, sizeof *lost);
    lost->address = address;
    lost->size = usable_size;
    lost->root = root;
}

static void end_scan(struct feed *feed, bool succeeded)
{
    struct wire_scan_end *end = feed_event(feed, WIRE_SCAN_END, sizeof *end);
    end->succeeded = succeeded;
    end->threads_unknown = 2;
    feed_send(feed);
}

static void a_root_shows_what_hangs_from_it_and_each_chain_its_own_blocks(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 10, 2);
    for (uint64_t address = 32; address <= 64; address += 16)
        feed_alloc(feed, address, 100, 3);
    feed_value(feed, WIRE_SCAN_BEGIN, 1);
    lose(feed, 16, 16, 16);
    lose(feed, 32, 112, 16);
    lose(feed, 48, 112, 16);
    end_scan(feed, true);
    assert_int_equal(ledger_outcome(feed->ledger).lost_bytes, 210);
    struct loaded *trace = finish(feed);
    assert_int_equal(LOST(2, "bytes"), 10);
    assert_int_equal(LOST(2, "hanging_bytes"), 200);
    assert_int_equal(LOST(2, "hanging_blocks"), 2);
    assert_int_equal(LOST(2, "root_bytes"), 10);
    assert_int_equal(LOST(2, "root_blocks"), 1);
    assert_int_equal(LOST(3, "root_blocks"), 0);
    assert_int_equal(LOST(3, "bytes"), 200);
    assert_int_equal(LOST(3, "hanging_bytes"), 0);
    assert_int_equal(LOST(TOTAL, "blocks"), 3);
    assert_int_equal(trace->tables[TABLE_HANGING].rows, 1);
    assert_int_equal(site_of(trace, cell(trace, TABLE_HANGING, 0, "root_chain")), 2);
    assert_int_equal(site_of(trace, cell(trace, TABLE_HANGING, 0, "chain")), 3);
    assert_int_equal(cell(trace, TABLE_HANGING, 0, "bytes"), 200);
    assert_int_equal(cell(trace, TABLE_SCANS, 0, "at_exit"), 1);
    assert_int_equal(cell(trace, TABLE_SCANS, 0, "threads_unknown"), 2);
    unload(trace);
}

static void lost_samples_are_weighed_and_other_lost_blocks_only_counted(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    feed_alloc(feed, 16, 16, 2);
    feed_value(feed, WIRE_SCAN_BEGIN, 0);
    lose(feed, 16, 16, 16);
    lose(feed, 32, 48, 32);
    end_scan(feed, true);
    struct loaded *trace = finish(feed);
    assert_int_equal(LOST(2, "bytes"), 8200);
    assert_int_equal(LOST(2, "bytes_error"), 8192);
    assert_int_equal(cell(trace, TABLE_SCANS, 0, "found_bytes"), 64);
    unload(trace);
}

/* Each is a root of 32 bytes, with a block of 1 MiB that hangs from it. */
static void lose_structures(struct feed *feed, uint64_t count, enum wire_occasion occasion)
{
    feed_alloc(feed, 32, 32, 2);
    for (uint64_t i = 1; i <= count; i++)
        feed_alloc(feed, i * MIB, MIB, 3);
    feed_value(feed, WIRE_SCAN_BEGIN, occasion);
    for (uint64_t i = 1; i <= count; i++) {
        lose(feed, i * 32, 32, i * 32);
        lose(feed, i * MIB, MIB, i * 32);
    }
    end_scan(feed, true);
}

static void a_root_that_is_a_sample_speaks_for_the_others_of_its_shape(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    lose_structures(feed, 200, WIRE_AT_END);
    struct loaded *trace = finish(feed);
    assert_int_equal(LOST(2, "root_blocks"), 200);
    assert_int_equal(LOST(2, "hanging_bytes"), 200 * MIB);
    assert_int_equal(cell(trace, TABLE_HANGING, 0, "bytes"), 200 * MIB);
    unload(trace);
}

static void unasked_it_is_no_loss_what_registers_of_running_threads_could_hold(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_PAGE);
    lose_structures(feed, 12, WIRE_UNASKED);
    assert_int_equal(ledger_outcome(feed->ledger).lost_bytes, 0);
    lose_structures(feed, 13, WIRE_UNASKED);
    struct loaded *trace = finish(feed);
    assert_int_equal(LOST(3, "bytes"), 13 * MIB);
    assert_int_equal(cell(trace, TABLE_SCANS, 0, "unasked"), 1);
    unload(trace);
}

static void a_failed_or_unfinished_scan_leaves_the_previous_one(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 10, 2);
    feed_alloc(feed, 32, 20, 3);
    feed_value(feed, WIRE_SCAN_BEGIN, 0);
    lose(feed, 16, 16, 16);
    end_scan(feed, true);
    feed_value(feed, WIRE_SCAN_BEGIN, 0);
    lose(feed, 32, 32, 32);
    end_scan(feed, false);
    feed_value(feed, WIRE_SCAN_BEGIN, 0);
    lose(feed, 32, 32, 32);
    struct loaded *trace = finish(feed);
    assert_int_equal(trace->tables[TABLE_SCANS].rows, 1);
    assert_int_equal(LOST(TOTAL, "bytes"), 10);
    assert_string_equal(text_cell(trace, TABLE_MARKS, 0, "name"), "scan-1");
    assert_int_equal(bytes_at_mark(trace, 1, 3), 20);
    unload(trace);
}

static void assert_bad_free(const struct loaded *trace, size_t row, uint64_t kind, uint64_t site,
                            uint64_t size)
{
    assert_int_equal(cell(trace, TABLE_BAD_FREES, row, "kind"), kind);
    assert_int_equal(site_of(trace, cell(trace, TABLE_BAD_FREES, row, "chain")), 9);
    assert_int_equal(site_of(trace, cell(trace, TABLE_BAD_FREES, row, "allocation_chain")), site);
    assert_int_equal(cell(trace, TABLE_BAD_FREES, row, "size"), size);
}

static void a_bad_free_names_its_call_and_the_allocation_where_known(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint32_t site = 2; site <= 3; site++) {
        feed_alloc(feed, 16, 10 * site, site);
        feed_free(feed, 16);
    }
    feed_alloc(feed, 4096, MIB, 4);
    feed_block(feed, WIRE_BAD_FREE, 16, 0, 9);
    feed_block(feed, WIRE_BAD_FREE, 4096 + MIB - 1, 1, 9);
    feed_block(feed, WIRE_BAD_FREE, 4096 + MIB, 1, 9);
    struct loaded *trace = finish(feed);
    assert_int_equal(info_number(trace, "bad_frees"), 3);
    assert_bad_free(trace, 0, 0, 3, 30);
    assert_bad_free(trace, 1, 1, 4, MIB);
    assert_bad_free(trace, 2, 1, 0, 0);
    unload(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_root_shows_what_hangs_from_it_and_each_chain_its_own_blocks),
        TEST(lost_samples_are_weighed_and_other_lost_blocks_only_counted),
        TEST(a_root_that_is_a_sample_speaks_for_the_others_of_its_shape),
        TEST(unasked_it_is_no_loss_what_registers_of_running_threads_could_hold),
        TEST(a_failed_or_unfinished_scan_leaves_the_previous_one),
        TEST(a_bad_free_names_its_call_and_the_allocation_where_known),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
