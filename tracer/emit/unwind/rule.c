#include "tracer/emit/unwind/rule.h"

#include "tracer/emit/unwind/expression.h"
#include "tracer/emit/unwind/row.h"

/* The offset from the CFA of a saved register, or 0 if it is no such thing or lies too far off. */
static int16_t saved_at(struct place place)
{
    bool fits = place.kind == PLACE_AT_CFA_PLUS && place.offset < 0 && place.offset >= INT16_MIN;
    return (int16_t)(fits ? place.offset : 0);
}

/* Whether the expression is bp plus `offset`, and then a dereference if `is_loaded`. */
static bool is_bp_plus(struct dwarf_cursor code, bool is_loaded, int32_t *offset)
{
    bool matches = cursor_byte(&code) == OP_BREG0 + REGISTER_BP;
    int64_t distance = (int64_t)cursor_sleb(&code);
    *offset = (int32_t)distance;
    return matches && distance == *offset && (!is_loaded || cursor_byte(&code) == OP_DEREF) &&
           !code.failed && !cursor_has_more(&code);
}

/* As gcc writes it. An expression gives the CFA's value, but a register's address. */
static bool is_realigned(const struct eh_function *function, const struct cfa_row *row,
                         int32_t *cfa_offset)
{
    struct place bp = row->registers[REGISTER_BP];
    int32_t bp_offset;
    return row->cfa.kind == PLACE_EXPRESSION && bp.kind == PLACE_AT_EXPRESSION &&
           is_bp_plus(row_expression(function, bp), false, &bp_offset) && bp_offset == 0 &&
           is_bp_plus(row_expression(function, row->cfa), true, cfa_offset);
}

static struct rule rule_of_row(const struct eh_function *function, const struct cfa_row *row)
{
    struct place return_address = row->registers[function->return_register];
    struct place bp = row->registers[REGISTER_BP];
    if (return_address.kind == PLACE_UNDEFINED)
        return (struct rule){.kind = RULE_END};
    struct rule rule = {.bp_offset = saved_at(bp), .kind = RULE_OTHER};
#ifdef __aarch64__
    rule.return_offset = saved_at(return_address);
#endif
    if (saved_at(return_address) == 0 || saved_at(return_address) != rule_return_offset(rule) ||
        row->registers[REGISTER_SP].kind != PLACE_UNCHANGED || function->is_signal_frame)
        return rule;
    if (is_realigned(function, row, &rule.cfa_offset)) {
        rule.kind = RULE_REALIGNED;
    } else if (row->cfa.kind == PLACE_REGISTER_PLUS &&
               (row->cfa.base == REGISTER_SP || row->cfa.base == REGISTER_BP) &&
               (bp.kind == PLACE_UNCHANGED || rule.bp_offset != 0)) {
        rule.cfa_offset = row->cfa.offset;
        rule.kind = row->cfa.base == REGISTER_SP ? RULE_FROM_SP : RULE_FROM_BP;
    }
    return rule;
}

struct rule rule_at(const struct eh_table *table, uintptr_t address)
{
    struct eh_function function;
    bool is_described = eh_find_function(table, address, &function);
    size_t distance =
        !is_described || function.is_signal_frame ? signal_context_distance(address + 1) : 0;
    if (distance > 0)
        return (struct rule){.cfa_offset = (int32_t)distance, .kind = RULE_SIGNAL};
    /* The base of a switched stack returns to the start of a function, which no call precedes. */
    if (!is_described && !eh_find_function(table, address + 1, &function))
        return (struct rule)GUESSED_RULE;
    struct cfa_row row;
    if (!is_described || !row_at(&function, address, &row))
        return (struct rule){.kind = RULE_END};
    return rule_of_row(&function, &row);
}
