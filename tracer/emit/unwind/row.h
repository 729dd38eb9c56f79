/* Runs a function's call frame instructions (DWARF 5, section 6.4) up to one address. The result is
 * a row: where the CFA, which is the caller's stack pointer, and each register of the caller are.
 */
#ifndef BFM_UNWIND_ROW_H
#define BFM_UNWIND_ROW_H

#include "tracer/emit/unwind/eh_frame.h"
#include "tracer/emit/unwind/processor.h"

enum place_kind {
    PLACE_UNCHANGED,
    PLACE_UNDEFINED,
    PLACE_AT_CFA_PLUS,
    PLACE_CFA_PLUS,
    PLACE_REGISTER_PLUS,
    PLACE_AT_EXPRESSION,
    PLACE_EXPRESSION,
};

struct place {
    int32_t offset; /* of an expression: from the function's instructions to it */
    uint8_t kind;
    uint8_t base; /* the register of PLACE_REGISTER_PLUS */
};

struct cfa_row {
    struct place cfa;
    struct place registers[REGISTER_COUNT];
};

/* False if the instructions are damaged. */
bool row_at(const struct eh_function *function, uintptr_t address, struct cfa_row *row);

/* The code of a place that is given by an expression. */
struct dwarf_cursor row_expression(const struct eh_function *function, struct place place);

#endif
