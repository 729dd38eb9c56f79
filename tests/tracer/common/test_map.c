#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/tracer/common/random.h"
#include "tracer/common/containers/map.h"
#include "tracer/common/containers/memory.h"

/* Enough keys for the table to grow past the size at which it changes its policy. */
static void the_map_agrees_with_an_array_while_it_grows_and_empties(void **state)
{
    (void)state;
    enum {
        KEYS = 400000
    };
    uint64_t *model = allocate_zeroed(KEYS, sizeof *model), seed = 1;
    struct map map = {0};
    size_t count = 0;
    for (uint64_t step = 1; step <= 3 * KEYS; step++) {
        uint64_t index = random_below(&seed, step < KEYS / 4 ? 60 : KEYS), key = 16 * (index + 1);
        struct map_entry *entry = map_find(&map, key);
        assert_int_equal(entry ? entry->value : 0, model[index]);
        if (entry) {
            map_remove(&map, entry);
            model[index] = 0;
            count--;
        } else if (step < 2 * KEYS) {
            *map_at(&map, key) = model[index] = step;
            count++;
        }
        assert_int_equal(map.count, count);
    }
    map_free(&map);
    free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_map_agrees_with_an_array_while_it_grows_and_empties),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
