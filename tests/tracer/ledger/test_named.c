/* Named frames. */
#include <stdio.h>

#include "tests/tracer/ledger/loaded.h"

static struct wire_named *name(struct feed *feed, const char *function, const char *file)
{
    struct wire_named *event =
        feed_event(feed, WIRE_NAMED, sizeof *event + strlen(function) + strlen(file) + 2);
    event->id = ++feed->locations;
    event->kind = WIRE_FRAME_PYTHON;
    event->line = 9;
    stpcpy(stpcpy(event->texts, function) + 1, file);
    return event;
}

static void hold_in_latest(struct feed *feed, uint64_t address)
{
    feed_chain(feed, WIRE_ALLOC, address, 100, (const uint32_t[]){feed->locations}, 1);
}

static const char *symbol_text(const struct loaded *trace, const char *column)
{
    return text_cell(trace, TABLE_STRINGS, cell(trace, TABLE_SYMBOLS, 0, column) - 1, "text");
}

static void two_ids_with_one_name_are_one_location_of_the_trace(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    for (uint64_t address = 16; address <= 32; address += 16) {
        name(feed, "Cache.put", "/srv/app.py");
        hold_in_latest(feed, address);
    }
    struct loaded *trace = finish(feed);
    assert_int_equal(trace->tables[TABLE_LOCATIONS].rows, 1);
    assert_int_equal(cell(trace, TABLE_LOCATIONS, 0, "kind"), WIRE_FRAME_PYTHON);
    assert_string_equal(symbol_text(trace, "function"), "Cache.put");
    assert_string_equal(symbol_text(trace, "file"), "/srv/app.py");
    assert_int_equal(cell(trace, TABLE_SYMBOLS, 0, "line"), 9);
    unload(trace);
}

static void endless_names_take_bounded_memory(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    char function[4000];
    for (unsigned i = 0; i < 20000; i++) {
        (void)snprintf(function, sizeof function, "%3900u", i);
        name(feed, function, "");
    }
    hold_in_latest(feed, 16);
    struct loaded *trace = finish(feed);
    assert_string_equal(symbol_text(trace, "function"), WIRE_OTHER_NAMES);
    unload(trace);
}

static void a_name_without_its_file_is_refused(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    memcpy(name(feed, "f", "")->texts, "1234567", 8);
    assert_false(ledger_apply(feed->ledger, 0, feed->batch, feed->bytes));
    feed_close(feed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(two_ids_with_one_name_are_one_location_of_the_trace),
        TEST(endless_names_take_bounded_memory),
        TEST(a_name_without_its_file_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
