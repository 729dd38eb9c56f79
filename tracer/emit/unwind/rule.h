/* How to get from a frame to its caller's, boiled down from a row of DWARF's table. Only the stack
 * and frame pointers are followed, which serves all that compilers emit around a call.
 *
 *   higher addresses   │ caller's frame  │ ◄─ CFA: the caller's sp
 *                      │ return address  │    CFA + rule_return_offset
 *                      │ caller's bp     │    CFA + bp_offset, if this function saved it
 *                      │ ...             │ ◄─ sp
 */
#ifndef BFM_UNWIND_RULE_H
#define BFM_UNWIND_RULE_H

#include "tracer/emit/unwind/eh_frame.h"

enum rule_kind {
    RULE_FROM_SP,   /* CFA = sp + cfa_offset */
    RULE_FROM_BP,   /* CFA = bp + cfa_offset */
    RULE_REALIGNED, /* the CFA is stored at bp + cfa_offset, and the caller's bp at bp */
    RULE_GUESSED,   /* no unwind data: as RULE_FROM_BP, if bp looks like a frame pointer */
    RULE_SIGNAL,    /* the interrupted registers are at sp + cfa_offset */
    RULE_END,       /* the outermost frame */
    RULE_OTHER,     /* left to the full walk */
};

struct rule {
    int32_t cfa_offset;
    int16_t bp_offset; /* 0: bp is unchanged */
#ifdef __aarch64__
    int16_t return_offset;
#endif
    uint8_t kind;
};

#ifdef __aarch64__
static inline int rule_return_offset(struct rule rule)
{
    return rule.return_offset;
}
#else
_Static_assert(sizeof(struct rule) == 8, "a rule is one load, and is passed in one register");

/* Where the call instruction has pushed it. */
static inline int rule_return_offset(struct rule rule)
{
    (void)rule;
    return -(int)sizeof(uintptr_t);
}
#endif

/* For a function that begins by pushing bp and pointing bp there, as a JIT's do. */
#ifdef __aarch64__
#define GUESSED_RULE                                                                               \
    {                                                                                              \
        16, -16, -8, RULE_GUESSED                                                                  \
    }
#else
#define GUESSED_RULE                                                                               \
    {                                                                                              \
        2 * sizeof(uintptr_t), -2 * (int)sizeof(uintptr_t), RULE_GUESSED                           \
    }
#endif

/* For the frame to which a call at `address` returns. */
struct rule rule_at(const struct eh_table *table, uintptr_t address);

#endif
