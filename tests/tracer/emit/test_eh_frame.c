/* Runs under AddressSanitizer, on tables in exactly fitting blocks: a read outside one is fatal. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tracer/emit/unwind/expression.h"
#include "tracer/emit/unwind/rule.h"

#define BYTES(...)     (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
#define LE32(value)    (value) & 0xff, (value) >> 8 & 0xff, 0, 0
#define FUNCTION       0x1000 /* relative to the header */
#define FUNCTION_BYTES 0x100
#define WORD           ((int)sizeof(uintptr_t))
#define SP             REGISTER_SP
#define BP             REGISTER_BP
#define BP_PLUS        (OP_BREG0 + BP)
#define COMMON_AT      20
#define DESCRIPTION_AT 44

/* .eh_frame_hdr and .eh_frame for one function, as gcc would write them. */
static const uint8_t preamble[] = {
    /* header: version, three encodings, the frames' offset, a count of 1, the entry */
    1, 0x1b, 0x03, 0x3b, LE32(COMMON_AT - 4), LE32(1), LE32(FUNCTION), LE32(DESCRIPTION_AT),
    /* common entry: "zR", factors, return register; CFA = sp + WORD, return just below it */
    LE32(20), LE32(0), 1, 'z', 'R', 0, 1, 0x80 - WORD, REGISTER_RETURN, 1, 0x1b, 0x0c, SP, WORD,
    0x80 + REGISTER_RETURN, 1, 0, 0,
    /* description: length (filled in), link, start, size, no augmentation */
    LE32(0), LE32(DESCRIPTION_AT + 4 - COMMON_AT), LE32(FUNCTION - DESCRIPTION_AT - 8),
    LE32(FUNCTION_BYTES), 0};

struct unwind_data {
    uint8_t *bytes;
    size_t size;
};

static struct unwind_data make_image(const uint8_t *instructions, size_t count)
{
    struct unwind_data image = {malloc(sizeof preamble + count), sizeof preamble + count};
    memcpy(image.bytes, preamble, sizeof preamble);
    memcpy(image.bytes + sizeof preamble, instructions, count);
    image.bytes[DESCRIPTION_AT] = (uint8_t)(image.size - DESCRIPTION_AT - 4);
    return image;
}

static struct rule rule_in(struct unwind_data image, int offset)
{
    struct address_range all = {(uintptr_t)image.bytes, (uintptr_t)image.bytes + image.size};
    struct eh_table table = {0};
    if (eh_table_open(&table, all))
        table.frames = all;
    return rule_at(&table, all.start + FUNCTION + (uintptr_t)offset);
}

static void assert_rule(struct unwind_data image, int offset, enum rule_kind kind, int cfa, int bp)
{
    struct rule rule = rule_in(image, offset);
    assert_int_equal(rule.kind, kind);
    assert_int_equal(rule.cfa_offset, cfa);
    assert_int_equal(rule.bp_offset, bp);
}

static struct unwind_data with_frame_pointer(void)
{
    return make_image(BYTES(0x41, 0x0e, 2 * WORD, 0x80 + BP, 2,    /* +1: push bp */
                            0x43, 0x0d, BP,                        /* +4: mov bp, sp */
                            0x50, 0x0a, 0x0c, SP, WORD, 0xc0 + BP, /* +20: an early return */
                            0x02, 10, 0x0b));                      /* +30: the body goes on */
}

static struct unwind_data with_realigned_stack(void)
{
    return make_image(BYTES(0x45, 0x0c, 1, 0,               /* +5: the CFA is in another register */
                            0x45, 0x10, BP, 2, BP_PLUS, 0,  /* +10: bp is saved at bp */
                            0x0f, 3, BP_PLUS, 0x78, 0x06)); /* and the CFA at bp - 8 */
}

static void each_address_gets_the_rule_of_its_row(void **state)
{
    (void)state;
    struct unwind_data image = with_frame_pointer();
    assert_rule(image, 0, RULE_FROM_SP, WORD, 0);
    assert_rule(image, 3, RULE_FROM_SP, 2 * WORD, -2 * WORD);
    assert_rule(image, 4, RULE_FROM_BP, 2 * WORD, -2 * WORD);
    assert_rule(image, 29, RULE_FROM_SP, WORD, 0);
    assert_rule(image, 30, RULE_FROM_BP, 2 * WORD, -2 * WORD);
    free(image.bytes);
}

static void remembered_states_nest_to_any_depth(void **state)
{
    (void)state;
    enum {
        DEPTH = 12
    };
    uint8_t code[6 * DEPTH];
    for (size_t i = 0; i < DEPTH; i++) {
        (memcpy)(code + 4 * i, BYTES(0x41, 0x0a, 0x0e, (uint8_t)(WORD * (i + 2))));
        (memcpy)(code + 4 * DEPTH + 2 * i, BYTES(0x41, 0x0b));
    }
    struct unwind_data image = make_image(code, sizeof code);
    for (int offset = 0; offset <= 2 * DEPTH; offset++)
        assert_rule(image, offset, RULE_FROM_SP, WORD * (1 + DEPTH - abs(offset - DEPTH)), 0);
    free(image.bytes);
}

static void outside_the_function_the_frame_is_guessed(void **state)
{
    (void)state;
    struct unwind_data image = with_frame_pointer();
    assert_int_equal(rule_in(image, -2).kind, RULE_GUESSED);
    assert_int_equal(rule_in(image, -1).kind, RULE_END); /* a return to its start */
    assert_int_equal(rule_in(image, FUNCTION_BYTES - 1).kind, RULE_FROM_BP);
    assert_int_equal(rule_in(image, FUNCTION_BYTES).kind, RULE_GUESSED);
    free(image.bytes);
}

static void an_undefined_return_address_ends_the_chain(void **state)
{
    (void)state;
    struct unwind_data image = make_image(BYTES(0x07, REGISTER_RETURN));
    assert_int_equal(rule_in(image, 0).kind, RULE_END);
    free(image.bytes);
}

static void a_realigned_stack_is_known_and_other_registers_are_left_to_the_full_walk(void **state)
{
    (void)state;
    struct unwind_data image = with_realigned_stack();
    assert_int_equal(rule_in(image, 5).kind, RULE_OTHER);
    assert_rule(image, 10, RULE_REALIGNED, -8, 0);
    free(image.bytes);
}

static void no_damage_makes_the_parser_leave_its_memory(void **state)
{
    (void)state;
    unsigned seed = 1;
    long outcomes[RULE_OTHER + 1] = {0};
    for (int round = 0; round < 200000; round++) {
        struct unwind_data image = round % 2 ? with_frame_pointer() : with_realigned_stack();
        for (int changes = 1 + rand_r(&seed) % 4; changes > 0; changes--)
            image.bytes[(size_t)rand_r(&seed) % image.size] = (uint8_t)rand_r(&seed);
        if (rand_r(&seed) % 8 == 0) {
            image.size = 1 + (size_t)rand_r(&seed) % image.size;
            uint8_t *cut = memcpy(malloc(image.size), image.bytes, image.size);
            free(image.bytes);
            image.bytes = cut;
        }
        struct rule rule = rule_in(image, rand_r(&seed) % 40);
        assert_in_range(rule.kind, RULE_FROM_SP, RULE_OTHER);
        outcomes[rule.kind]++;
        free(image.bytes);
    }
    /* The damage must reach the instructions, and not only stop at the header. */
    assert_true(outcomes[RULE_OTHER] > 1000 && outcomes[RULE_FROM_SP] > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_address_gets_the_rule_of_its_row),
        cmocka_unit_test(remembered_states_nest_to_any_depth),
        cmocka_unit_test(outside_the_function_the_frame_is_guessed),
        cmocka_unit_test(an_undefined_return_address_ends_the_chain),
        cmocka_unit_test(a_realigned_stack_is_known_and_other_registers_are_left_to_the_full_walk),
        cmocka_unit_test(no_damage_makes_the_parser_leave_its_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
