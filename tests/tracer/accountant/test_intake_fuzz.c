/* A program can scribble on the shared memory and write into the pipe. Whatever it does, the intake
 * hands out whole events or reports an error. FUZZ_RUNS in the environment makes the run longer. */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "tests/tracer/accountant/writer.h"

static uint32_t below(unsigned *seed, uint32_t limit)
{
    return (uint32_t)rand_r(seed) % limit;
}

/* Near misses get further into a parser than noise does. */
static uint32_t spoiled(unsigned *seed, uint32_t value)
{
    switch (below(seed, 4)) {
    case 0:
        return value ^ UINT32_C(1) << below(seed, 32);
    case 1:
        return value + below(seed, 64) - 32;
    case 2:
        return value + below(seed, 2 * WIRE_SLOT_BYTES) - WIRE_SLOT_BYTES;
    default:
        return below(seed, 2) ? 0 : UINT32_MAX;
    }
}

static void write_events(struct writer *writer, unsigned *seed)
{
    for (uint32_t count = below(seed, 100); count > 0; count--) {
        uint32_t slot = below(seed, WRITER_SLOTS);
        struct wire_event event = {(uint16_t)(1 + below(seed, WIRE_SCAN_END)),
                                   (uint16_t)(16 + 8 * below(seed, 8)), writer_take_number(writer)};
        writer_put(writer, slot, event, count);
        if (below(seed, 30) == 0)
            writer_send(writer, slot);
    }
}

static void write_bad_packet(struct writer *writer, unsigned *seed, uint32_t slot)
{
    uint32_t words[20] = {slot, channel_slot(&writer->channel, slot)->written, 64};
    for (int i = 4; i < 20; i++)
        words[i] = below(seed, 2) ? WIRE_FREE | 16 << 16 : (uint32_t)rand_r(seed);
    uint32_t victim = below(seed, 4);
    words[victim] = spoiled(seed, words[victim]);
    size_t bytes = below(seed, 4) ? sizeof words : 1 + below(seed, sizeof words);
    assert_int_equal(write(writer->pipe, words, bytes), bytes);
}

static void do_damage(struct writer *writer, unsigned *seed)
{
    struct wire_control *control = writer->channel.control;
    uint32_t index = below(seed, WRITER_SLOTS);
    struct wire_slot *slot = channel_slot(&writer->channel, index);
    _Atomic uint32_t *words[] = {&slot->start, &slot->written, &control->sequence,
                                 &control->slot_count};
    uint32_t choice = below(seed, 8);
    if (choice < 4)
        *words[choice] = spoiled(seed, *words[choice]);
    else if (choice < 6)
        slot->batch[below(seed, 256)] = (unsigned char)rand_r(seed);
    else
        write_bad_packet(writer, seed, index);
}

static void check_round(struct writer *writer)
{
    intake_collect(&writer->intake, &writer->channel);
    for (struct event_run run; intake_next(&writer->intake, &run);) {
        assert_true(run.slot < CHANNEL_MAX_SLOTS && (uintptr_t)run.events % 8 == 0);
        size_t at = 0;
        while (at < run.bytes) {
            const struct wire_event *event = (const void *)((const char *)run.events + at);
            assert_true(event->bytes >= sizeof *event && event->bytes % 8 == 0);
            assert_true(event->kind != WIRE_FORK || event->bytes == run.bytes);
            at += event->bytes;
        }
        assert_int_equal(at, run.bytes);
    }
}

static void damage_gives_whole_events_or_an_error(void **state)
{
    (void)state;
    const char *setting = getenv("FUZZ_RUNS");
    unsigned runs = setting ? (unsigned)strtoul(setting, NULL, 10) : 2000;
    unsigned noticed = 0;
    for (unsigned run = 0; run < runs; run++) {
        unsigned seed = run;
        struct writer *writer = writer_create();
        write_events(writer, &seed);
        check_round(writer);
        assert_null(writer->intake.error);
        write_events(writer, &seed);
        for (int round = 0; round < 4 && !writer->intake.error; round++) {
            do_damage(writer, &seed);
            check_round(writer);
            intake_trim(&writer->intake);
        }
        noticed += writer->intake.error != NULL;
        writer_destroy(writer);
    }
    /* The damage must be neither all harmless nor all obvious. */
    assert_in_range(noticed, runs / 10, runs - runs / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(damage_gives_whole_events_or_an_error)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
