/* The trace as a file: its name, its safety, and what is left when things go wrong. */
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "tests/tracer/ledger/loaded.h"

static const char *path_in(void **state, const char *name)
{
    static char paths[2][4096];
    static size_t turn;
    char *path = paths[turn++ % 2];
    (void)snprintf(path, sizeof *paths, "%s/%s", (const char *)*state, name);
    return path;
}

static void plant(const char *path)
{
    FILE *file = fopen(path, "w");
    assert_true(file && fputs("precious", file) >= 0 && fclose(file) == 0);
}

static void assert_untouched(const char *path)
{
    struct stat status;
    assert_true(stat(path, &status) == 0 && status.st_size == sizeof "precious" - 1);
}

static void grow(struct feed *feed, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        uint64_t second = feed->now / SECOND;
        feed_alloc(feed, 16 * (second + 1), MIB + second, 2 + (uint32_t)second % 50);
        feed_wait(feed, SECOND);
    }
    feed_send(feed);
}

static void the_trace_says_what_ran_and_when(void **state)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t before = (uint64_t)time(NULL);
    struct image image = feed_image(*state, WIRE_MODE_OPENER);
    image.start_ns = (uint64_t)now.tv_sec * 1000000000;
    image.rank = 0;
    struct loaded *trace = finish(feed_open(&image));
    assert_string_equal(info(trace, "mode"), "opener");
    assert_string_equal(info(trace, "host"), "node");
    assert_string_equal(info(trace, "rank"), "0");
    assert_string_equal(info(trace, "ending"), "exit");
    assert_null(info(trace, "inherited_bytes"));
    assert_in_range(info_number(trace, "start_unix_us") / SECOND, before - 2, time(NULL) + 1);
    unload(trace);
}

static void only_the_owner_can_read_a_trace_whatever_the_umask(void **state)
{
    mode_t old = umask(0);
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    struct stat running, finished;
    feed_flush(feed);
    assert_int_equal(stat(feed_path(feed), &running), 0);
    feed_finish(feed);
    assert_int_equal(stat(feed_path(feed), &finished), 0);
    assert_int_equal(running.st_mode & 0777, 0600);
    assert_int_equal(finished.st_mode & 0777, 0600);
    assert_int_equal(count_files(*state), 1);
    feed_close(feed);
    umask(old);
}

static void files_and_links_in_the_way_are_left_alone(void **state)
{
    plant(path_in(state, "app.4242.bfm"));
    plant(path_in(state, "victim"));
    assert_int_equal(symlink("victim", path_in(state, "app.4242.2.bfm")), 0);
    assert_int_equal(symlink("absent", path_in(state, "app.4242.3.bfm")), 0);
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_flush(feed);
    feed_finish(feed);
    assert_string_equal(feed_path(feed), path_in(state, "app.4242.4.bfm"));
    assert_untouched(path_in(state, "app.4242.bfm"));
    assert_untouched(path_in(state, "victim"));
    assert_int_equal(count_files(*state), 5);
    feed_close(feed);
}

static void a_file_that_takes_the_name_during_the_run_is_not_replaced(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    grow(feed, 3);
    feed_flush(feed);
    assert_int_equal(unlink(feed_path(feed)), 0);
    plant(path_in(state, "app.4242.bfm"));
    struct loaded *trace = finish(feed);
    assert_untouched(path_in(state, "app.4242.bfm"));
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "blocks"), 3);
    unload(trace);
}

static void any_program_name_gives_a_visible_file_in_the_directory(void **state)
{
    char long_name[400] = {0};
    const char *names[] = {"../up", ".hidden", "", "a\nb", memset(long_name, 'x', 399)};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct image image = feed_image(*state, WIRE_MODE_EXACT);
        image.program = names[i];
        struct feed *feed = feed_open(&image);
        feed_flush(feed);
        feed_finish(feed);
        assert_true(basename(feed_path(feed))[0] != '.' && !strchr(feed_path(feed), '\n'));
        assert_int_equal(count_files(*state), i + 1);
        feed_close(feed);
    }
}

static void assert_self_contained(const struct loaded *trace)
{
    for (size_t row = 0; row < trace->tables[TABLE_NODES].rows; row++)
        assert_in_range(cell(trace, TABLE_NODES, row, "up"), 1, row + 1);
    for (enum table_kind kind = TABLE_SERIES; kind <= TABLE_PEAK; kind++)
        for (size_t row = 0; row < trace->tables[kind].rows; row++)
            assert_true(site_of(trace, cell(trace, kind, row, "chain")) < 52);
}

static void every_prefix_of_a_finished_trace_is_a_trace_of_the_runs_beginning(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    grow(feed, 100);
    feed_finish(feed);
    struct loaded *whole = load(feed_path(feed));
    size_t durations = 0, clocks = 0;
    for (size_t size = TRACE_HEADER_BYTES; size < whole->size; size += 7) {
        struct loaded *trace = load_prefix(feed_path(feed), size);
        assert_in_range(trace->reading.condition, TRACE_WHOLE, TRACE_CUT);
        assert_null(info(trace, "ending"));
        assert_self_contained(trace);
        durations += trace->tables[TABLE_CLOCK].rows != clocks;
        clocks = trace->tables[TABLE_CLOCK].rows;
        unload(trace);
    }
    assert_true(durations >= 2);
    unload(whole);
    feed_close(feed);
}

static void limit_files(rlim_t bytes)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = MIN_OF(bytes, limit.rlim_max);
    (void)signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

static void a_full_disk_is_one_clear_error_and_leaves_a_whole_trace(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    limit_files(3000);
    int rounds = 0;
    do
        grow(feed, 10);
    while (ledger_flush(feed->ledger, feed_now_ns(feed)) && ++rounds < 1000);
    limit_files(RLIM_INFINITY);
    assert_in_range(rounds, 1, 999);
    assert_non_null(strstr(ledger_error(feed->ledger), "cannot write the trace"));
    assert_int_equal(count_files(*state), 1);
    struct loaded *trace = load(feed_path(feed));
    assert_in_range(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "blocks"), 10, 10 * rounds);
    unload(trace);

    trace = finish(feed);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, TOTAL, "blocks"), 10 * (rounds + 1));
    unload(trace);
}

static void a_trace_that_cannot_be_begun_leaves_no_file(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    limit_files(20);
    bool flushed = ledger_flush(feed->ledger, 0);
    limit_files(RLIM_INFINITY);
    assert_false(flushed);
    assert_null(feed_path(feed));
    assert_int_equal(count_files(*state), 0);
    feed_close(feed);
}

static void a_child_begins_with_the_blocks_and_none_of_the_history(void **state)
{
    struct feed *feed = start(state, WIRE_MODE_EXACT);
    feed_alloc(feed, 16, 50 * MIB, 2);
    feed_free(feed, 16);
    feed_mark(feed, "parent");
    feed_alloc(feed, 32, MIB, 3);
    feed_wait(feed, SECOND);
    feed_flush(feed);
    feed_alloc(feed, 48, 2 * MIB, 4);
    feed_block(feed, WIRE_MAP, 4096, 8192, 5);
    feed_send(feed);

    struct image child = feed_image(*state, WIRE_MODE_EXACT);
    child.pid = 4243;
    child.start_ns = feed_now_ns(feed);
    ledger_inherit(feed->ledger, &child);
    feed->depth = 0;
    feed_wait(feed, SECOND);
    feed_free(feed, 32);
    feed_alloc(feed, 64, 5, 2);
    struct loaded *trace = finish(feed);
    assert_int_equal(info_number(trace, "inherited_bytes"), 3 * MIB);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, TOTAL, "bytes"), 3 * MIB);
    assert_int_equal(figure(trace, TABLE_PEAK, MEMORY_HEAP, 3, "bytes"), MIB);
    assert_int_equal(figure(trace, TABLE_SERIES, MEMORY_HEAP, 4, "bytes"), 2 * MIB);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "bytes"), 2 * MIB + 5);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "allocations"), 1);
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_MAPPED, 5, "bytes"), 8192);
    assert_int_equal(trace->tables[TABLE_MARKS].rows, 0);
    assert_int_equal(cell(trace, TABLE_CLOCK, 0, "time"), SECOND);
    unload(trace);

    trace = load(path_in(state, "app.4242.bfm"));
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "bytes"), MIB);
    assert_null(info(trace, "ending"));
    unload(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_trace_says_what_ran_and_when),
        TEST(only_the_owner_can_read_a_trace_whatever_the_umask),
        TEST(files_and_links_in_the_way_are_left_alone),
        TEST(a_file_that_takes_the_name_during_the_run_is_not_replaced),
        TEST(any_program_name_gives_a_visible_file_in_the_directory),
        TEST(every_prefix_of_a_finished_trace_is_a_trace_of_the_runs_beginning),
        TEST(a_full_disk_is_one_clear_error_and_leaves_a_whole_trace),
        TEST(a_trace_that_cannot_be_begun_leaves_no_file),
        TEST(a_child_begins_with_the_blocks_and_none_of_the_history),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
