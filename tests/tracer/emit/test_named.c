#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "tracer/emit/events/named.h"
#include "tracer/emit/unwind/site.h"

static struct wire_control control;
static struct wire_slot slot;
static struct sender sender = {.control = &control, .slot = &slot, .in_use = true};
static uint32_t last_id;

/* The event of the latest new frame. */
static const struct wire_named *const announced = (const void *)slot.batch;

uint32_t location_take_id(void)
{
    return ++last_id;
}

void sender_flush(struct sender *flushed)
{
    flushed->fill = 0;
}

static uint32_t locate(enum wire_frame_kind kind, const char *function, const char *file,
                       uint32_t line)
{
    sender_flush(&sender);
    return named_location(&sender, &(struct named_frame){kind, function, file, line});
}

static int begin(void **state)
{
    (void)state;
    named_reset();
    last_id = 0;
    return 0;
}

static void a_frame_is_announced_once_and_again_after_a_fork(void **state)
{
    (void)state;
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "f", "a.py", 9), 1);
    assert_memory_equal(announced->texts, "f\0a.py", 7);
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "f", "a.py", 10), 2);
    assert_int_equal(locate(WIRE_FRAME_JIT, "f", "a.py", 9), 3);
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "fa", ".py", 9), 4);
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "f", "a.py", 9), 1);
    assert_int_equal(sender.fill, 0);
    uint32_t generation = named_generation;
    named_reset();
    assert_int_not_equal(named_generation, generation);
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "f", "a.py", 9), 5);
}

static void long_texts_are_cut(void **state)
{
    (void)state;
    static char text[2 * WIRE_BATCH_BYTES];
    memset(text, 'x', sizeof text - 1);
    locate(WIRE_FRAME_PYTHON, text, text, 1);
    assert_int_equal(strlen(announced->texts), 511);
    assert_int_equal(strlen(announced->texts + 512), 1023);
}

static void numbered_names_become_one_and_leave_room_for_others(void **state)
{
    (void)state;
    char name[32];
    for (unsigned i = 0; i < 200000; i++) {
        (void)snprintf(name, sizeof name, "made_%u", i);
        locate(WIRE_FRAME_PYTHON, name, "/python3.12/v2.py", 1);
    }
    assert_int_equal(last_id, 131072 + 1);
    assert_int_equal(locate(WIRE_FRAME_PYTHON, "made_7", "/python3.12/v2.py", 1), 8);
    locate(WIRE_FRAME_PYTHON, "late_42_x", "/python3.12/v2.py", 1);
    assert_memory_equal(announced->texts, "late_#_x\0/python3.12/v#.py", 27);
}

static void one_kind_cannot_use_up_the_share_of_another(void **state)
{
    (void)state;
    for (uint32_t line = 0; line < 20000; line++)
        locate(WIRE_FRAME_LABEL, "label", "", line);
    assert_int_equal(last_id, 2 * 4096 + 1);
    assert_int_equal(locate(WIRE_FRAME_LABEL, "another", "", 0), last_id);
    locate(WIRE_FRAME_THREAD, "worker-1", "", 0);
    assert_string_equal(announced->texts, "worker-1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_frame_is_announced_once_and_again_after_a_fork, begin),
        cmocka_unit_test_setup(long_texts_are_cut, begin),
        cmocka_unit_test_setup(numbered_names_become_one_and_leave_room_for_others, begin),
        cmocka_unit_test_setup(one_kind_cannot_use_up_the_share_of_another, begin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
