/* Function names from ELF symbol tables. */
#ifndef BFM_SYMBOLS_ELF_SYMBOLS_H
#define BFM_SYMBOLS_ELF_SYMBOLS_H

#include <stdint.h>

#include "tracer/symbols/elf_file.h"

struct lookup {
    uint64_t address;
    uint32_t location;
    const char *symbol; /* NULL while none is known; points into the file */
};

/* Names the lookups, which are in address order, in one pass over the symbols: most modules are
 * asked once or twice, and sorting their symbols would cost more. */
void elf_symbols_find(const struct elf_file *file, struct lookup *lookups, size_t count);

/* A symbol or linkage name as its programmer knows it. The caller frees it. */
char *readable_name(const char *symbol);

#endif
