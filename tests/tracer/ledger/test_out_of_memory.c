#include <unistd.h>

#include "tests/tracer/ledger/loaded.h"

static long allocations_until_failure = -1;

/* Stands in for libc's, by which all vectors grow. */
void *reallocarray(void *items, size_t count, size_t size)
{
    return allocations_until_failure-- == 0 ? NULL : realloc(items, count * size);
}

/* A ledger that runs out of memory drops what it had in hand. Its process ends soon after. */
const char *__asan_default_options(void);
const char *__asan_default_options(void)
{
    return "detect_leaks=0";
}

static bool play_second(struct feed *feed, uint32_t second)
{
    feed_alloc(feed, 16 * second, MIB, 1 + second);
    feed_block(feed, WIRE_MAP, second * MIB, MIB, 2);
    feed_mark(feed, "tick");
    feed_wait(feed, SECOND);
    size_t bytes = feed->bytes;
    feed->bytes = 0;
    return ledger_apply(feed->ledger, 0, feed->batch, bytes) &&
           ledger_flush(feed->ledger, feed_now_ns(feed));
}

static void assert_trace_is_left(void **state, const struct feed *feed, uint32_t seconds)
{
    assert_int_equal(count_files(*state), feed_path(feed) != NULL);
    if (!seconds)
        return;
    struct loaded *trace = load(feed_path(feed));
    assert_int_equal(figure(trace, TABLE_LATEST, MEMORY_HEAP, TOTAL, "bytes"), seconds * MIB);
    unload(trace);
    assert_int_equal(unlink(feed_path(feed)), 0);
}

static void whichever_allocation_fails_the_last_flush_is_left_and_the_cause_is_named(void **state)
{
    long failing = 0;
    for (bool finished = false; !finished; failing++) {
        allocations_until_failure = failing;
        struct feed *feed = start(state, WIRE_MODE_EXACT);
        if (feed->ledger) {
            uint32_t seconds = 0;
            while (seconds < 3 && play_second(feed, seconds + 1))
                seconds++;
            finished = ledger_finish(feed->ledger, 0, &(struct ending){0});
            allocations_until_failure = -1;
            assert_true(finished || strstr(ledger_error(feed->ledger), "out of memory"));
            assert_trace_is_left(state, feed, seconds);
        }
        feed_close(feed);
    }
    assert_true(failing > 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(whichever_allocation_fails_the_last_flush_is_left_and_the_cause_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
