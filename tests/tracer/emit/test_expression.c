/* Runs under the sanitizers, so that no expression may read, shift or divide wrongly. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tracer/emit/unwind/expression.h"

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
#define LIT(value) (OP_LIT0 + (value))
#define MINUS_ONE  OP_CONSTS, 0x7f
#define CFA        1000

static const uintptr_t memory[] = {0x04030201, 77};

static bool can_read(void *context, uintptr_t address)
{
    (void)context;
    return address - (uintptr_t)memory < sizeof memory;
}

/* Register 1 points at `memory`. The code lies in a block that fits it exactly. */
static bool evaluate(const uint8_t *bytes, size_t count, uintptr_t *result)
{
    uintptr_t registers[REGISTER_COUNT] = {5, (uintptr_t)memory};
    uint8_t *code = memcpy(malloc(count), bytes, count);
    struct dwarf_cursor cursor = {(uintptr_t)code, (uintptr_t)code + count, false};
    struct expression_inputs inputs = {registers, can_read, NULL};
    bool succeeded = expression_evaluate(cursor, &inputs, &(uintptr_t){CFA}, result);
    free(code);
    return succeeded;
}

#define assert_gives(expected, ...)                                                                \
    do {                                                                                           \
        uintptr_t result;                                                                          \
        assert_true(evaluate(BYTES(__VA_ARGS__), &result));                                        \
        assert_int_equal(result, (uintptr_t)(expected));                                           \
    } while (0)

#define assert_fails(...) assert_false(evaluate(BYTES(__VA_ARGS__), &(uintptr_t){0}))

static void constants_registers_and_memory_are_read(void **state)
{
    (void)state;
    assert_gives(CFA, OP_NOP);
    assert_gives(255, OP_CONST1U, 255);
    assert_gives(-1, OP_CONST1U + 1, 255);
    assert_gives(-256, OP_CONST1U + 3, 0, 255);
    assert_gives(0x80000000, OP_CONST1U + 4, 0, 0, 0, 0x80);
    assert_gives(128, OP_CONSTU, 0x80, 1);
    assert_gives(5, OP_REG0);
    assert_gives(3, OP_BREGX, 0, 0x7e);
    assert_gives(77, OP_BREG0 + 1, sizeof *memory, OP_DEREF);
    assert_gives(0x0302, OP_BREG0 + 1, 1, OP_DEREF_SIZE, 2);
}

static void arithmetic_is_signed_where_dwarf_says_so(void **state)
{
    (void)state;
    assert_gives(CFA - 8, LIT(8), OP_MINUS);
    assert_gives(CFA + 200, OP_PLUS_UCONST, 0xc8, 1);
    assert_gives(-3, LIT(7), OP_NEG, LIT(2), OP_DIV);
    assert_gives(1, LIT(7), LIT(3), OP_MOD);
    assert_gives(7, LIT(7), OP_NEG, OP_ABS);
    assert_gives(-2, LIT(8), OP_NEG, LIT(2), OP_SHRA);
    assert_gives(UINTPTR_MAX >> 1, MINUS_ONE, LIT(1), OP_SHR);
    assert_gives(0, LIT(1), OP_CONST1U, 200, OP_SHL);
    assert_gives(1, MINUS_ONE, LIT(0), OP_LT);
    assert_gives(0, MINUS_ONE, LIT(0), OP_GE);
    /* The linker's expression for a PLT entry, with 11 for the program counter. */
    assert_gives(CFA + 8, LIT(11), LIT(15), OP_AND, LIT(11), OP_GE, LIT(3), OP_SHL, OP_PLUS);
}

static void the_stack_is_rearranged_and_branches_are_taken(void **state)
{
    (void)state;
    assert_gives(1, LIT(1), LIT(2), OP_SWAP);
    assert_gives(1, LIT(1), LIT(2), OP_OVER);
    assert_gives(CFA, LIT(1), LIT(2), OP_PICK, 2);
    assert_gives(2, LIT(1), LIT(2), LIT(3), OP_ROT);
    assert_gives(3, LIT(1), LIT(2), LIT(3), OP_ROT, OP_DROP, OP_DROP);
    assert_gives(CFA, OP_SKIP, 1, 0, LIT(1));
    assert_gives(0, LIT(9), LIT(1), OP_MINUS, OP_DUP, OP_BRA, 0xfa, 0xff);
}

static void a_fault_is_a_failure(void **state)
{
    (void)state;
    assert_fails(OP_DROP);
    assert_fails(OP_SWAP);
    assert_fails(LIT(0), OP_DIV);
    assert_fails(OP_DEREF);
    assert_fails(OP_BREG0 + 1, sizeof *memory + 1, OP_DEREF);
    assert_fails(OP_BREGX, 100, 0);
    assert_fails(OP_SKIP, 1, 0);
    assert_fails(OP_SKIP, 0xfd, 0xff);
    assert_fails(OP_DUP, OP_SKIP, 0xfc, 0xff);
}

static void no_code_does_harm(void **state)
{
    (void)state;
    unsigned seed = 1;
    long successes = 0;
    for (int round = 0; round < 200000; round++) {
        uint8_t code[8] = {MINUS_ONE, OP_BREG0 + 1, 0};
        for (size_t i = 4; i < sizeof code; i++)
            code[i] = (uint8_t)(rand_r(&seed) % (rand_r(&seed) % 4 ? LIT(3) : 256));
        successes += evaluate(code, sizeof code, &(uintptr_t){0});
    }
    assert_in_range(successes, 10000, 190000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(constants_registers_and_memory_are_read),
        cmocka_unit_test(arithmetic_is_signed_where_dwarf_says_so),
        cmocka_unit_test(the_stack_is_rearranged_and_branches_are_taken),
        cmocka_unit_test(a_fault_is_a_failure),
        cmocka_unit_test(no_code_does_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
