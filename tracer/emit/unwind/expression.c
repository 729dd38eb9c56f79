#include "tracer/emit/unwind/expression.h"

#include <limits.h>

#define MOST_OPERANDS   32
#define MOST_OPERATIONS 4096 /* a branch can go backward */
#define WORD_BITS       (sizeof(uintptr_t) * CHAR_BIT)

/* Any fault marks `code` as failed. */
struct evaluation {
    const struct expression_inputs *inputs;
    struct address_range whole;
    struct dwarf_cursor code;
    unsigned depth;
    uintptr_t stack[MOST_OPERANDS];
};

bool expression_load(const struct expression_inputs *inputs, uintptr_t address, size_t bytes,
                     uintptr_t *value)
{
    uintptr_t in_word = sizeof address - 1;
    if (bytes == 0 || bytes > sizeof *value ||
        !inputs->can_read(inputs->context, address & ~in_word) ||
        !inputs->can_read(inputs->context, (address + bytes - 1) & ~in_word))
        return false;
    struct dwarf_cursor memory = {address, address + bytes, false};
    *value = (uintptr_t)cursor_unsigned(&memory, (unsigned)bytes);
    return true;
}

static uintptr_t fail(struct evaluation *evaluation)
{
    evaluation->code.failed = true;
    return 0;
}

static void push(struct evaluation *evaluation, uint64_t value)
{
    if (evaluation->depth < MOST_OPERANDS)
        evaluation->stack[evaluation->depth++] = (uintptr_t)value;
    else
        fail(evaluation);
}

static uintptr_t pick(struct evaluation *evaluation, unsigned from_top)
{
    return from_top < evaluation->depth ? evaluation->stack[evaluation->depth - 1 - from_top]
                                        : fail(evaluation);
}

static uintptr_t pop(struct evaluation *evaluation)
{
    return evaluation->depth > 0 ? evaluation->stack[--evaluation->depth] : fail(evaluation);
}

/* Puts the top of the stack below the next `count`. */
static void sink_top(struct evaluation *evaluation, unsigned count)
{
    uintptr_t top = pick(evaluation, 0);
    pick(evaluation, count);
    if (evaluation->code.failed)
        return;
    uintptr_t *place = &evaluation->stack[evaluation->depth - 1];
    for (; count > 0; count--, place--)
        place[0] = place[-1];
    *place = top;
}

static uintptr_t register_value(struct evaluation *evaluation, uint64_t number)
{
    uintptr_t value;
    if (number < REGISTER_COUNT)
        return evaluation->inputs->registers[number];
    return read_constant_register(number, &value) ? value : fail(evaluation);
}

static uintptr_t register_plus_offset(struct evaluation *evaluation, uint64_t number)
{
    return register_value(evaluation, number) + (uintptr_t)cursor_sleb(&evaluation->code);
}

static uintptr_t dereference(struct evaluation *evaluation, size_t bytes)
{
    uintptr_t value;
    return expression_load(evaluation->inputs, pop(evaluation), bytes, &value) ? value
                                                                               : fail(evaluation);
}

static uint64_t read_constant(struct dwarf_cursor *code, unsigned bytes, bool is_signed)
{
    uint64_t sign = is_signed ? UINT64_C(1) << (bytes * CHAR_BIT - 1) : 0;
    return (cursor_unsigned(code, bytes) ^ sign) - sign;
}

static void branch(struct evaluation *evaluation, bool is_taken)
{
    uintptr_t distance = (uintptr_t)read_constant(&evaluation->code, 2, true);
    if (is_taken && !evaluation->code.failed)
        evaluation->code = cursor_in(evaluation->whole, evaluation->code.at + distance);
}

static uintptr_t magnitude(uintptr_t value)
{
    return (intptr_t)value < 0 ? -value : value;
}

static uintptr_t divide(struct evaluation *evaluation, uintptr_t left, uintptr_t right)
{
    uintptr_t quotient = right ? magnitude(left) / magnitude(right) : fail(evaluation);
    return (intptr_t)(left ^ right) < 0 ? -quotient : quotient;
}

/* Division and comparisons are signed. */
static uintptr_t combine(struct evaluation *evaluation, uint8_t operation)
{
    uintptr_t right = pop(evaluation);
    uintptr_t left = pop(evaluation);
    switch (operation) {
    case OP_AND:
        return left & right;
    case OP_OR:
        return left | right;
    case OP_XOR:
        return left ^ right;
    case OP_PLUS:
        return left + right;
    case OP_MINUS:
        return left - right;
    case OP_MUL:
        return left * right;
    case OP_DIV:
        return divide(evaluation, left, right);
    case OP_MOD:
        return right ? left % right : fail(evaluation);
    case OP_SHL:
        return right < WORD_BITS ? left << right : 0;
    case OP_SHR:
        return right < WORD_BITS ? left >> right : 0;
    case OP_SHRA:
        return (uintptr_t)((intptr_t)left >> (right < WORD_BITS ? right : WORD_BITS - 1));
    case OP_EQ:
        return left == right;
    case OP_NE:
        return left != right;
    case OP_GE:
        return (intptr_t)left >= (intptr_t)right;
    case OP_GT:
        return (intptr_t)left > (intptr_t)right;
    case OP_LE:
        return (intptr_t)left <= (intptr_t)right;
    case OP_LT:
        return (intptr_t)left < (intptr_t)right;
    default:
        return fail(evaluation);
    }
}

/* The result of an operation that leaves one on the stack. */
static uint64_t compute(struct evaluation *evaluation, uint8_t operation)
{
    struct dwarf_cursor *code = &evaluation->code;
    if (operation >= OP_CONST1U && operation <= OP_CONST8S)
        return read_constant(code, 1U << (operation - OP_CONST1U) / 2, operation % 2);
    if (operation >= OP_LIT0 && operation < OP_REG0)
        return operation - OP_LIT0;
    if (operation >= OP_REG0 && operation < OP_BREG0)
        return register_value(evaluation, operation - OP_REG0);
    if (operation >= OP_BREG0 && operation < OP_REGX)
        return register_plus_offset(evaluation, operation - OP_BREG0);
    switch (operation) {
    case OP_ADDR:
        return cursor_unsigned(code, sizeof(uintptr_t));
    case OP_CONSTU:
    case OP_CONSTS:
        return cursor_leb128(code, operation == OP_CONSTS);
    case OP_REGX:
        return register_value(evaluation, cursor_uleb(code));
    case OP_BREGX:
        return register_plus_offset(evaluation, cursor_uleb(code));
    case OP_DUP:
    case OP_OVER:
        return pick(evaluation, operation == OP_OVER);
    case OP_PICK:
        return pick(evaluation, cursor_byte(code));
    case OP_DEREF:
        return dereference(evaluation, sizeof(uintptr_t));
    case OP_DEREF_SIZE:
        return dereference(evaluation, cursor_byte(code));
    case OP_ABS:
        return magnitude(pop(evaluation));
    case OP_NEG:
        return -pop(evaluation);
    case OP_NOT:
        return ~pop(evaluation);
    case OP_PLUS_UCONST:
        return pop(evaluation) + cursor_uleb(code);
    default:
        return combine(evaluation, operation);
    }
}

static void operate(struct evaluation *evaluation, uint8_t operation)
{
    if (operation == OP_DROP)
        pop(evaluation);
    else if (operation == OP_SWAP || operation == OP_ROT)
        sink_top(evaluation, operation == OP_SWAP ? 1 : 2);
    else if (operation == OP_SKIP || operation == OP_BRA)
        branch(evaluation, operation == OP_SKIP || pop(evaluation) != 0);
    else if (operation != OP_NOP)
        push(evaluation, compute(evaluation, operation));
}

bool expression_evaluate(struct dwarf_cursor code, const struct expression_inputs *inputs,
                         const uintptr_t *first, uintptr_t *result)
{
    struct evaluation evaluation = {.inputs = inputs, .whole = {code.at, code.end}, .code = code};
    if (first)
        push(&evaluation, *first);
    for (unsigned count = 0; cursor_has_more(&evaluation.code); count++) {
        if (count == MOST_OPERATIONS)
            return false;
        operate(&evaluation, cursor_byte(&evaluation.code));
    }
    *result = pop(&evaluation);
    return !evaluation.code.failed;
}
