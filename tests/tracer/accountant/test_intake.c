#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "tests/tracer/accountant/writer.h"
#include "tracer/common/sockets.h"

static int create(void **state)
{
    *state = writer_create();
    return 0;
}

static int destroy(void **state)
{
    writer_destroy(*state);
    return 0;
}

/* One round, whose values must count up from `*next`. Gives the number of runs. */
static int count_up(struct writer *writer, uint64_t *next)
{
    int runs = 0;
    assert_true(intake_collect(&writer->intake, &writer->channel));
    for (struct event_run run; intake_next(&writer->intake, &run); runs++) {
        for (size_t at = 0; at < run.bytes;) {
            const struct wire_value *event = (const void *)((const char *)run.events + at);
            assert_int_equal(event->value, (*next)++);
            at += event->event.bytes;
        }
    }
    assert_null(writer->intake.error);
    return runs;
}

static void an_idle_threads_batch_is_collected_as_one_run(void **state)
{
    uint64_t next = 0;
    for (uint64_t value = 0; value < 100; value++)
        writer_emit(*state, 7, value);
    assert_int_equal(count_up(*state, &next), 1);
    assert_int_equal(next, 100);
    assert_int_equal(count_up(*state, &next), 0);
}

static void bytes_that_arrive_both_ways_count_once(void **state)
{
    uint64_t next = 0;
    writer_emit(*state, 0, 0);
    count_up(*state, &next);
    writer_emit(*state, 0, 1);
    writer_send(*state, 0);
    writer_emit(*state, 0, 2);
    count_up(*state, &next);
    assert_int_equal(next, 3);
}

static void slots_are_merged_by_number_across_its_wrap(void **state)
{
    struct writer *writer = *state;
    unsigned seed = 1;
    uint64_t next = 0;
    writer->channel.control->sequence = UINT32_MAX - 500;
    for (uint64_t value = 0; value < 1000; value++)
        writer_emit(writer, (uint32_t)rand_r(&seed) % WRITER_SLOTS, value);
    writer_send(writer, 3);
    count_up(writer, &next);
    assert_int_equal(next, 1000);
}

static void a_stream_goes_on_across_the_wrap_of_its_offsets(void **state)
{
    struct writer *writer = *state;
    uint64_t next = 0;
    count_up(writer, &next);
    struct wire_slot *slot = channel_slot(&writer->channel, 0);
    slot->start = slot->written = writer->intake.streams[0].received = UINT32_MAX - 8191;
    for (uint64_t value = 0; value < 2000; value++) {
        writer_emit(writer, 0, value);
        if (value % 300 == 0)
            count_up(writer, &next);
    }
    count_up(writer, &next);
    assert_int_equal(next, 2000);
}

static void nobody_waits_for_an_event_that_is_still_being_written(void **state)
{
    uint64_t next = 0;
    struct wire_event slow = {WIRE_FREE, 16, writer_take_number(*state)};
    writer_emit(*state, 1, 0);
    count_up(*state, &next);
    assert_int_equal(next, 1);
    writer_emit(*state, 1, 2);
    writer_put(*state, 0, slow, 1);
    count_up(*state, &next);
    assert_int_equal(next, 3);
}

static void a_fork_is_a_run_of_its_own(void **state)
{
    uint64_t next = 0;
    writer_emit(*state, 0, 0);
    writer_put(*state, 0, (struct wire_event){WIRE_FORK, 16, writer_take_number(*state)}, 1);
    writer_emit(*state, 0, 2);
    assert_int_equal(count_up(*state, &next), 3);
}

static void a_hole_in_a_stream_is_an_error(void **state)
{
    struct writer *writer = *state;
    struct wire_packet packet = {.slot = 0, .offset = 64};
    assert_int_equal(write(writer->pipe, &packet, sizeof packet), sizeof packet);
    assert_false(intake_collect(&writer->intake, &writer->channel));
    assert_string_equal(writer->intake.error, INTAKE_DAMAGED);
}

/* Threads that take turns under a lock, so that each event depends on the one before. */
struct relay_race {
    struct writer *writer;
    pthread_mutex_t baton;
    uint64_t next;
    uint64_t length;
    _Atomic uint32_t runners;
};

static void *run_race(void *argument)
{
    struct relay_race *race = argument;
    unsigned seed = race->runners++;
    uint32_t slot = seed * 3;
    for (bool more = true; more;) {
        pthread_mutex_lock(&race->baton);
        more = race->next < race->length;
        uint16_t bytes = (uint16_t)(16 + rand_r(&seed) % 12 * 8);
        if (more)
            writer_put(race->writer, slot,
                       (struct wire_event){WIRE_FREE, bytes, writer_take_number(race->writer)},
                       race->next++);
        pthread_mutex_unlock(&race->baton);
    }
    return NULL;
}

static void follow_race(struct writer *writer, uint64_t length)
{
    struct relay_race race = {writer, PTHREAD_MUTEX_INITIALIZER, 0, length, 0};
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, run_race, &race), 0);
    for (uint64_t next = 0; next < length;)
        if (count_up(writer, &next) == 0)
            sched_yield();
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

static void dependent_events_keep_their_order_while_threads_write(void **state)
{
    follow_race(*state, 1000000);
}

static void they_keep_it_without_a_pipe_too(void **state)
{
    close_descriptor(&((struct writer *)*state)->pipe);
    follow_race(*state, 100000);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, create, destroy)
    const struct CMUnitTest tests[] = {
        TEST(an_idle_threads_batch_is_collected_as_one_run),
        TEST(bytes_that_arrive_both_ways_count_once),
        TEST(slots_are_merged_by_number_across_its_wrap),
        TEST(a_stream_goes_on_across_the_wrap_of_its_offsets),
        TEST(nobody_waits_for_an_event_that_is_still_being_written),
        TEST(a_fork_is_a_run_of_its_own),
        TEST(a_hole_in_a_stream_is_an_error),
        TEST(dependent_events_keep_their_order_while_threads_write),
        TEST(they_keep_it_without_a_pipe_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
