#include "tracer/emit/unwind/rule.h"

/* Numbers from DWARF 5 (sections 7.7.1 and 7.24) and the x86-64 ABI. */
enum {
    REGISTER_BP = 6,
    REGISTER_SP = 7,
    REGISTER_RETURN = 16
};
enum {
    OP_DEREF = 0x06,
    OP_BP_PLUS = 0x70 + REGISTER_BP
};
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
    CFA_GNU_ARGS_SIZE = 0x2e,
    /* These three carry an operand in their low six bits. */
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xc0,
};

/* Where the CFA, or a register of the caller, is to be found. */
enum place_kind {
    UNCHANGED,
    UNDEFINED,
    SP_PLUS,
    BP_PLUS,
    AT_CFA_PLUS,
    AT_BP_PLUS,
    ELSEWHERE
};

struct place {
    int32_t offset;
    enum place_kind kind;
};

struct row {
    struct place cfa, bp, sp, return_address;
};

struct cfa_machine {
    const struct eh_function *function;
    struct dwarf_cursor code;
    uint64_t address;
    struct row row;
    struct row initial;
    struct row remembered[4];
    unsigned remembered_count;
};

static struct place place(enum place_kind kind, uint64_t offset)
{
    if ((int64_t)offset != (int32_t)offset)
        return (struct place){0, ELSEWHERE};
    return (struct place){(int32_t)offset, kind};
}

static struct place *register_in(struct row *row, uint64_t number)
{
    if (number == REGISTER_BP)
        return &row->bp;
    if (number == REGISTER_SP)
        return &row->sp;
    return number == REGISTER_RETURN ? &row->return_address : NULL;
}

static enum place_kind cfa_base(uint64_t number)
{
    if (number == REGISTER_SP)
        return SP_PLUS;
    return number == REGISTER_BP ? BP_PLUS : ELSEWHERE;
}

/* Knows the one expression that gcc writes for a realigned stack. An expression gives the CFA's
 * value but a register's address, so only the former ends in a dereference. */
static struct place read_expression(struct dwarf_cursor *code, bool of_cfa)
{
    struct dwarf_cursor expression = cursor_take(code, cursor_uleb(code));
    bool known = cursor_byte(&expression) == OP_BP_PLUS;
    uint64_t offset = cursor_sleb(&expression);
    if (of_cfa)
        known &= cursor_byte(&expression) == OP_DEREF;
    known &= !expression.failed && !cursor_has_more(&expression);
    return place(known ? AT_BP_PLUS : ELSEWHERE, offset);
}

static struct place read_register_place(struct cfa_machine *machine, uint8_t opcode,
                                        uint64_t number)
{
    struct dwarf_cursor *code = &machine->code;
    const struct place *initial = register_in(&machine->initial, number);
    switch (opcode) {
    case CFA_OFFSET_EXTENDED:
        return place(AT_CFA_PLUS, cursor_uleb(code) * machine->function->data_factor);
    case CFA_OFFSET_EXTENDED_SF:
        return place(AT_CFA_PLUS, cursor_sleb(code) * machine->function->data_factor);
    case CFA_RESTORE_EXTENDED:
        return initial ? *initial : place(UNCHANGED, 0);
    case CFA_UNDEFINED:
        return place(UNDEFINED, 0);
    case CFA_SAME_VALUE:
        return place(UNCHANGED, 0);
    case CFA_EXPRESSION:
        return read_expression(code, false);
    case CFA_VAL_EXPRESSION:
        cursor_take(code, cursor_uleb(code));
        return place(ELSEWHERE, 0);
    case CFA_REGISTER:
    case CFA_VAL_OFFSET:
    case CFA_VAL_OFFSET_SF:
        return place(ELSEWHERE, cursor_uleb(code));
    default:
        code->failed = true;
        return place(ELSEWHERE, 0);
    }
}

static void define_register(struct cfa_machine *machine, uint8_t opcode, uint64_t number)
{
    struct place found = read_register_place(machine, opcode, number);
    struct place *followed = register_in(&machine->row, number);
    if (followed)
        *followed = found;
}

static void define_cfa(struct cfa_machine *machine, uint8_t opcode)
{
    struct dwarf_cursor *code = &machine->code;
    struct place *cfa = &machine->row.cfa;
    if (opcode == CFA_DEF_CFA || opcode == CFA_DEF_CFA_SF || opcode == CFA_DEF_CFA_REGISTER)
        cfa->kind = cfa_base(cursor_uleb(code));
    if (opcode == CFA_DEF_CFA || opcode == CFA_DEF_CFA_OFFSET)
        *cfa = place(cfa->kind, cursor_uleb(code));
    if (opcode == CFA_DEF_CFA_SF || opcode == CFA_DEF_CFA_OFFSET_SF)
        *cfa = place(cfa->kind, cursor_sleb(code) * machine->function->data_factor);
}

static void remember_row(struct cfa_machine *machine)
{
    if (machine->remembered_count < sizeof machine->remembered / sizeof(struct row))
        machine->remembered[machine->remembered_count++] = machine->row;
    else
        machine->code.failed = true;
}

static void recall_row(struct cfa_machine *machine)
{
    if (machine->remembered_count > 0)
        machine->row = machine->remembered[--machine->remembered_count];
    else
        machine->code.failed = true;
}

static void execute_extended(struct cfa_machine *machine, uint8_t opcode)
{
    struct dwarf_cursor *code = &machine->code;
    switch (opcode) {
    case CFA_NOP:
        break;
    case CFA_ADVANCE_LOC1:
    case CFA_ADVANCE_LOC2:
    case CFA_ADVANCE_LOC4:
        machine->address += cursor_unsigned(code, 1U << (opcode - CFA_ADVANCE_LOC1)) *
                            machine->function->code_factor;
        break;
    case CFA_REMEMBER_STATE:
        remember_row(machine);
        break;
    case CFA_RESTORE_STATE:
        recall_row(machine);
        break;
    case CFA_DEF_CFA:
    case CFA_DEF_CFA_SF:
    case CFA_DEF_CFA_REGISTER:
    case CFA_DEF_CFA_OFFSET:
    case CFA_DEF_CFA_OFFSET_SF:
        define_cfa(machine, opcode);
        break;
    case CFA_DEF_CFA_EXPRESSION:
        machine->row.cfa = read_expression(code, true);
        break;
    case CFA_GNU_ARGS_SIZE:
        cursor_uleb(code);
        break;
    default:
        define_register(machine, opcode, cursor_uleb(code));
    }
}

/* Runs `code` until the row for `target` is complete. */
static bool execute(struct cfa_machine *machine, struct dwarf_cursor code, uintptr_t target)
{
    machine->code = code;
    while (cursor_has_more(&machine->code) && machine->address <= target) {
        uint8_t opcode = cursor_byte(&machine->code);
        unsigned operand = opcode & 0x3fU;
        if (opcode >= CFA_RESTORE)
            define_register(machine, CFA_RESTORE_EXTENDED, operand);
        else if (opcode >= CFA_OFFSET)
            define_register(machine, CFA_OFFSET_EXTENDED, operand);
        else if (opcode >= CFA_ADVANCE_LOC)
            machine->address += operand * machine->function->code_factor;
        else
            execute_extended(machine, opcode);
    }
    return !machine->code.failed;
}

static struct rule rule_of_row(const struct row *row)
{
    struct rule rule = {.cfa_offset = row->cfa.offset, .kind = RULE_OTHER};
    if (row->return_address.kind == UNDEFINED)
        return (struct rule){.kind = RULE_END};
    if (row->return_address.kind != AT_CFA_PLUS || row->return_address.offset != -8 ||
        row->sp.kind != UNCHANGED)
        return rule;
    if (row->cfa.kind == AT_BP_PLUS && row->bp.kind == AT_BP_PLUS && row->bp.offset == 0)
        rule.kind = RULE_REALIGNED;
    if (row->bp.kind == AT_CFA_PLUS && row->bp.offset < 0 && row->bp.offset >= INT16_MIN)
        rule.bp_offset = (int16_t)row->bp.offset;
    else if (row->bp.kind != UNCHANGED)
        return rule;
    if (row->cfa.kind == SP_PLUS || row->cfa.kind == BP_PLUS)
        rule.kind = row->cfa.kind == SP_PLUS ? RULE_FROM_SP : RULE_FROM_BP;
    return rule;
}

struct rule rule_at(const struct eh_table *table, uintptr_t address)
{
    struct eh_function function;
    if (!eh_find_function(table, address, &function))
        return (struct rule){.kind = RULE_END};
    if (function.is_signal_frame)
        return (struct rule){.kind = RULE_SIGNAL};

    struct cfa_machine machine = {.function = &function, .address = function.start};
    bool understood = function.return_register == REGISTER_RETURN &&
                      execute(&machine, function.common_instructions, address);
    machine.initial = machine.row;
    if (!understood || !execute(&machine, function.instructions, address))
        return (struct rule){.kind = RULE_OTHER};
    return rule_of_row(&machine.row);
}
