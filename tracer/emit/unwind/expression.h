/* Evaluates a DWARF expression (DWARF 5, section 2.5), with every operation that call frame
 * instructions may use. */
#ifndef BFM_UNWIND_EXPRESSION_H
#define BFM_UNWIND_EXPRESSION_H

#include "tracer/emit/unwind/cursor.h"
#include "tracer/emit/unwind/processor.h"

/* DWARF 5, section 7.7.1. */
enum {
    OP_ADDR = 0x03,
    OP_DEREF = 0x06,
    OP_CONST1U = 0x08, /* then signed, and the same for 2, 4 and 8 bytes */
    OP_CONST8S = 0x0f,
    OP_CONSTU,
    OP_CONSTS,
    OP_DUP,
    OP_DROP,
    OP_OVER,
    OP_PICK,
    OP_SWAP,
    OP_ROT,
    OP_ABS = 0x19,
    OP_AND,
    OP_DIV,
    OP_MINUS,
    OP_MOD,
    OP_MUL,
    OP_NEG,
    OP_NOT,
    OP_OR,
    OP_PLUS,
    OP_PLUS_UCONST,
    OP_SHL,
    OP_SHR,
    OP_SHRA,
    OP_XOR,
    OP_BRA,
    OP_EQ,
    OP_GE,
    OP_GT,
    OP_LE,
    OP_LT,
    OP_NE,
    OP_SKIP,
    OP_LIT0, /* 32 of each of these three */
    OP_REG0 = 0x50,
    OP_BREG0 = 0x70,
    OP_REGX = 0x90,
    OP_BREGX = 0x92,
    OP_DEREF_SIZE = 0x94,
    OP_NOP = 0x96,
};

struct expression_inputs {
    const uintptr_t *registers;
    /* Whether the aligned word at `address` may be read. */
    bool (*can_read)(void *context, uintptr_t address);
    void *context;
};

/* Reads a little-endian number of at most a word, at any alignment. */
bool expression_load(const struct expression_inputs *inputs, uintptr_t address, size_t bytes,
                     uintptr_t *value);

/* `first`, unless NULL, is on the stack at the start. False if the code is damaged, runs for too
 * long or reads what it may not. */
bool expression_evaluate(struct dwarf_cursor code, const struct expression_inputs *inputs,
                         const uintptr_t *first, uintptr_t *result);

#endif
