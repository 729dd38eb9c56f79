/* The block dictionary, against an array. */
#include "tests/tracer/ledger/loaded.h"
#include "tracer/ledger/accounts/blocks.h"

enum {
    PLACES = 20000,
    PHASES = 40
};

static struct block random_block(uint64_t *seed)
{
    static const uint64_t sizes[] = {0,    1,    16,   100,           1022,
                                     1023, 1024, 9000, (1 << 19) - 1, MIB * MIB};
    return (struct block){sizes[random_below(seed, COUNT_OF(sizes))],
                          1 + (uint32_t)random_below(seed, (1 << CHAIN_BITS) - 1),
                          (uint32_t)random_below(seed, BIRTH_MASK + 1)};
}

/* Each phase has new addresses, and leaves a few blocks behind in them. */
static uint64_t address_of(uint64_t phase, uint64_t place)
{
    return ((phase + 1) << 32) + place * (8 + 8 * phase);
}

static void run_phase(struct blocks *blocks, struct block *model, uint64_t phase, uint64_t *seed)
{
    for (int step = 0; step < 2 * PLACES; step++) {
        uint64_t place = random_below(seed, PLACES);
        struct block next = random_below(seed, 3) ? random_block(seed) : (struct block){0},
                     old = {0};
        bool was_there = next.chain ? blocks_put(blocks, address_of(phase, place), next, &old)
                                    : blocks_take(blocks, address_of(phase, place), &old);
        assert_int_equal(was_there, model[place].chain != 0);
        assert_true(memcmp(&old, &model[place], sizeof old) == 0);
        model[place] = next;
    }
    for (uint64_t place = 3; place < PLACES; place++)
        blocks_take(blocks, address_of(phase, place), &model[place]);
}

static void check(bool is_dense)
{
    struct blocks blocks = {0};
    struct block survivors[PHASES][3];
    blocks_init(&blocks, is_dense);
    for (uint64_t phase = 0, seed = 1; phase < PHASES; phase++) {
        struct block *model = allocate_zeroed(PLACES, sizeof *model);
        run_phase(&blocks, model, phase, &seed);
        memcpy(survivors[phase], model, sizeof survivors[phase]);
        free(model);
    }
    for (uint64_t phase = 0; phase < PHASES; phase++)
        for (uint64_t place = 0; place < 3; place++) {
            struct block found = {0};
            blocks_find(&blocks, address_of(phase, place), &found);
            assert_memory_equal(&found, &survivors[phase][place], sizeof found);
        }
    assert_true(blocks.shadow.cells_used < 60 * PLACES);
    blocks_free(&blocks);
}

static void the_shadow_agrees_with_an_array_and_reuses_its_empty_leaves(void **state)
{
    (void)state;
    check(true);
}

static void the_hash_table_agrees_with_an_array(void **state)
{
    (void)state;
    check(false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_shadow_agrees_with_an_array_and_reuses_its_empty_leaves),
        cmocka_unit_test(the_hash_table_agrees_with_an_array),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
