/* How to get from an x86-64 frame to its caller's, boiled down from DWARF's call frame
 * instructions. Only rsp and rbp are followed, which serves all that compilers emit around a call.
 *
 *   higher addresses   │ caller's frame  │ ◄─ CFA: the caller's rsp
 *                      │ return address  │    CFA - 8
 *                      │ caller's rbp    │    CFA + bp_offset, if this function saved it
 *                      │ ...             │ ◄─ rsp
 */
#ifndef BFM_UNWIND_RULE_H
#define BFM_UNWIND_RULE_H

#include "tracer/emit/unwind/eh_frame.h"

enum rule_kind {
    RULE_FROM_SP,   /* CFA = rsp + cfa_offset */
    RULE_FROM_BP,   /* CFA = rbp + cfa_offset */
    RULE_REALIGNED, /* the CFA is stored at rbp + cfa_offset, and the caller's rbp at rbp */
    RULE_SIGNAL,    /* rsp points at the interrupted context */
    RULE_END,       /* the outermost frame, or code without unwind data */
    RULE_OTHER,     /* left to libunwind */
};

struct rule {
    int32_t cfa_offset;
    int16_t bp_offset; /* 0: rbp is unchanged */
    uint8_t kind;
};

_Static_assert(sizeof(struct rule) == 8, "a rule is one load, and is passed in one register");

struct rule rule_at(const struct eh_table *table, uintptr_t address);

#endif
