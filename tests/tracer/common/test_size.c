#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tracer/common/size.h"

static void sizes_are_read_in_binary_units(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        uint64_t bytes;
    } sizes[] = {{"0", 0},          {"4096", 4096},     {"12B", 12},
                 {"64k", 65536},    {"64 KB", 65536},   {"10M", 10 << 20},
                 {"1.5m", 3 << 19}, {"1GiB", 1U << 30}, {"2T", UINT64_C(2) << 40}};
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        uint64_t bytes = 1;
        assert_true(parse_size(sizes[i].text, &bytes));
        assert_int_equal(bytes, sizes[i].bytes);
    }
}

static void anything_else_is_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {"",    "k",   "-1",  "1x",    "1kk",
                                        "1ib", "1,5", "1e3", "1kibs", "99999999999T"};
    uint64_t bytes;
    for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++)
        assert_false(parse_size(texts[i], &bytes));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_read_in_binary_units),
        cmocka_unit_test(anything_else_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
