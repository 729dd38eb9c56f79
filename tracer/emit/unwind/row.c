#include "tracer/emit/unwind/row.h"

/* DWARF 5, section 7.24, and the extensions of GNU and Arm. */
enum {
    CFA_NOP,
    CFA_SET_LOC,
    CFA_ADVANCE_LOC1,
    CFA_ADVANCE_LOC2,
    CFA_ADVANCE_LOC4,
    CFA_OFFSET_EXTENDED,
    CFA_RESTORE_EXTENDED,
    CFA_UNDEFINED,
    CFA_SAME_VALUE,
    CFA_REGISTER,
    CFA_REMEMBER_STATE,
    CFA_RESTORE_STATE,
    CFA_DEF_CFA,
    CFA_DEF_CFA_REGISTER,
    CFA_DEF_CFA_OFFSET,
    CFA_DEF_CFA_EXPRESSION,
    CFA_EXPRESSION,
    CFA_OFFSET_EXTENDED_SF,
    CFA_DEF_CFA_SF,
    CFA_DEF_CFA_OFFSET_SF,
    CFA_VAL_OFFSET,
    CFA_VAL_OFFSET_SF,
    CFA_VAL_EXPRESSION,
    CFA_NEGATE_RA_STATE_WITH_PC = 0x2c,
    CFA_NEGATE_RA_STATE,
    CFA_GNU_ARGS_SIZE,
    CFA_GNU_NEGATIVE_OFFSET_EXTENDED,
    /* These three carry an operand in their low six bits. */
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xc0,
};

struct cfa_machine {
    const struct eh_function *function;
    struct dwarf_cursor code;
    uintptr_t address;
    uintptr_t target;
    struct cfa_row *row; /* NULL while instructions are only skipped */
    const struct cfa_row *initial;
    int32_t cfa_offset;
};

static struct place make_place(struct cfa_machine *machine, enum place_kind kind, uint64_t offset)
{
    machine->code.failed |= (intptr_t)offset != (int32_t)offset;
    return (struct place){(int32_t)offset, (uint8_t)kind, 0};
}

static struct place read_register(struct cfa_machine *machine)
{
    uint64_t number = cursor_uleb(&machine->code);
    if (number >= REGISTER_COUNT)
        return (struct place){.kind = PLACE_UNDEFINED};
    return (struct place){0, PLACE_REGISTER_PLUS, (uint8_t)number};
}

static struct place read_expression(struct cfa_machine *machine, enum place_kind kind)
{
    intptr_t offset = (intptr_t)(machine->code.at - machine->function->instructions.at);
    cursor_take(&machine->code, cursor_uleb(&machine->code));
    return make_place(machine, kind, (uint64_t)offset);
}

struct dwarf_cursor row_expression(const struct eh_function *function, struct place place)
{
    struct dwarf_cursor cursor =
        cursor_in(function->frames, function->instructions.at + (uintptr_t)place.offset);
    return cursor_take(&cursor, cursor_uleb(&cursor));
}

static struct place read_place(struct cfa_machine *machine, uint8_t opcode, uint64_t number)
{
    struct dwarf_cursor *code = &machine->code;
    uint64_t factor = machine->function->data_factor;
    switch (opcode) {
    case CFA_OFFSET_EXTENDED:
        return make_place(machine, PLACE_AT_CFA_PLUS, cursor_uleb(code) * factor);
    case CFA_OFFSET_EXTENDED_SF:
        return make_place(machine, PLACE_AT_CFA_PLUS, cursor_sleb(code) * factor);
    case CFA_GNU_NEGATIVE_OFFSET_EXTENDED:
        return make_place(machine, PLACE_AT_CFA_PLUS, -cursor_uleb(code) * factor);
    case CFA_VAL_OFFSET:
        return make_place(machine, PLACE_CFA_PLUS, cursor_uleb(code) * factor);
    case CFA_VAL_OFFSET_SF:
        return make_place(machine, PLACE_CFA_PLUS, cursor_sleb(code) * factor);
    case CFA_REGISTER:
        return read_register(machine);
    case CFA_EXPRESSION:
        return read_expression(machine, PLACE_AT_EXPRESSION);
    case CFA_VAL_EXPRESSION:
        return read_expression(machine, PLACE_EXPRESSION);
    case CFA_RESTORE_EXTENDED:
        return number < REGISTER_COUNT ? machine->initial->registers[number] : (struct place){0};
    case CFA_SAME_VALUE:
        return (struct place){.kind = PLACE_UNCHANGED};
    default:
        code->failed |= opcode != CFA_UNDEFINED;
        return (struct place){.kind = PLACE_UNDEFINED};
    }
}

/* Floating-point and vector registers lead to no caller, and are not followed. */
static void define_register(struct cfa_machine *machine, uint8_t opcode, uint64_t number)
{
    struct place place = read_place(machine, opcode, number);
    if (machine->row && number < REGISTER_COUNT)
        machine->row->registers[number] = place;
}

/* An expression leaves the offset alone, for hand-written code that goes back to a register. */
static void define_cfa(struct cfa_machine *machine, uint8_t opcode)
{
    struct dwarf_cursor *code = &machine->code;
    struct place cfa = {0};
    uint64_t offset = 0;
    if (machine->row) {
        cfa = machine->row->cfa;
        offset = (uint64_t)machine->cfa_offset;
    }
    if (opcode == CFA_DEF_CFA_EXPRESSION)
        cfa = read_expression(machine, PLACE_EXPRESSION);
    if (opcode == CFA_DEF_CFA || opcode == CFA_DEF_CFA_SF || opcode == CFA_DEF_CFA_REGISTER)
        cfa = read_register(machine);
    if (opcode == CFA_DEF_CFA || opcode == CFA_DEF_CFA_OFFSET)
        offset = cursor_uleb(code);
    if (opcode == CFA_DEF_CFA_SF || opcode == CFA_DEF_CFA_OFFSET_SF)
        offset = cursor_sleb(code) * machine->function->data_factor;
    if (!machine->row)
        return;
    machine->cfa_offset = make_place(machine, PLACE_REGISTER_PLUS, offset).offset;
    if (cfa.kind == PLACE_REGISTER_PLUS)
        cfa.offset = machine->cfa_offset;
    machine->row->cfa = cfa;
}

static void advance(struct cfa_machine *machine, uint64_t delta)
{
    machine->address += (uintptr_t)(delta * machine->function->code_factor);
}

static void execute_extended(struct cfa_machine *machine, uint8_t opcode)
{
    struct dwarf_cursor *code = &machine->code;
    switch (opcode) {
    case CFA_NOP:
    case CFA_REMEMBER_STATE:
    case CFA_RESTORE_STATE:
    case CFA_NEGATE_RA_STATE: /* plain_address serves whether or not there is a signature */
    case CFA_NEGATE_RA_STATE_WITH_PC:
        break;
    case CFA_SET_LOC:
        machine->address = eh_read_pointer(code, machine->function->pointer_encoding);
        break;
    case CFA_ADVANCE_LOC1:
    case CFA_ADVANCE_LOC2:
    case CFA_ADVANCE_LOC4:
        advance(machine, cursor_unsigned(code, 1U << (opcode - CFA_ADVANCE_LOC1)));
        break;
    case CFA_DEF_CFA:
    case CFA_DEF_CFA_SF:
    case CFA_DEF_CFA_REGISTER:
    case CFA_DEF_CFA_OFFSET:
    case CFA_DEF_CFA_OFFSET_SF:
    case CFA_DEF_CFA_EXPRESSION:
        define_cfa(machine, opcode);
        break;
    case CFA_GNU_ARGS_SIZE:
        cursor_uleb(code);
        break;
    default:
        define_register(machine, opcode, cursor_uleb(code));
    }
}

static uint8_t execute_next(struct cfa_machine *machine)
{
    uint8_t opcode = cursor_byte(&machine->code);
    unsigned operand = opcode & 0x3fU;
    if (opcode >= CFA_RESTORE)
        define_register(machine, CFA_RESTORE_EXTENDED, operand);
    else if (opcode >= CFA_OFFSET)
        define_register(machine, CFA_OFFSET_EXTENDED, operand);
    else if (opcode >= CFA_ADVANCE_LOC)
        advance(machine, operand);
    else
        execute_extended(machine, opcode);
    return opcode;
}

static bool is_running(const struct cfa_machine *machine)
{
    return cursor_has_more(&machine->code) && machine->address <= machine->target;
}

/* What lies between a remembered state and its restoring has no effect beyond. Looking ahead for
 * that spares a stack of rows, for which the program's stack may have no room. */
static void skip_if_restored(struct cfa_machine *machine)
{
    struct cfa_machine ahead = *machine;
    ahead.row = NULL;
    for (unsigned long open = 1; is_running(&ahead);) {
        uint8_t opcode = execute_next(&ahead);
        open += opcode == CFA_REMEMBER_STATE;
        if (opcode == CFA_RESTORE_STATE && --open == 0) {
            machine->code = ahead.code;
            machine->address = ahead.address;
            return;
        }
    }
}

static bool execute(struct cfa_machine *machine, struct dwarf_cursor code)
{
    machine->code = code;
    while (is_running(machine)) {
        uint8_t opcode = execute_next(machine);
        if (opcode == CFA_REMEMBER_STATE)
            skip_if_restored(machine);
        machine->code.failed |= opcode == CFA_RESTORE_STATE;
    }
    return !machine->code.failed;
}

bool row_at(const struct eh_function *function, uintptr_t address, struct cfa_row *row)
{
    struct cfa_row initial = {.cfa.kind = PLACE_UNDEFINED};
    struct cfa_machine machine = {.function = function,
                                  .address = function->start,
                                  .target = address,
                                  .row = &initial,
                                  .initial = &initial};
    if (function->return_register >= REGISTER_COUNT ||
        !execute(&machine, function->common_instructions))
        return false;
    *row = initial;
    machine.row = row;
    return execute(&machine, function->instructions);
}
