/* The addresses of the code that a DWARF entry describes. */
#ifndef BFM_SYMBOLS_CODE_RANGES_H
#define BFM_SYMBOLS_CODE_RANGES_H

#include "tracer/symbols/split_unit.h"

struct code_range {
    uint64_t start, end;
};

typedef VECTOR(struct code_range) code_ranges;

/* Replaces the contents of `ranges`. `split` is the entry's unit, if that is a split one. */
void code_ranges_read(code_ranges *ranges, Dwarf_Die *entry, const struct split_unit *split);

#endif
