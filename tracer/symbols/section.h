/* The contents of an ELF section, however they are compressed. */
#ifndef BFM_SYMBOLS_SECTION_H
#define BFM_SYMBOLS_SECTION_H

#include <gelf.h>
#include <stdbool.h>

#include "tracer/symbols/bytes.h"

struct section {
    struct bytes bytes; /* absent if there is no such section, or if it is unreadable */
    void *buffer;       /* holds them, unless libelf does */
    bool is_unreadable;
};

/* NULL if there is none with contents. `elf` may be NULL. */
Elf_Scn *section_find(Elf *elf, const char *name);

/* Also finds .debug_NAME as .zdebug_NAME, which older linkers write. */
struct section section_read(Elf *elf, const char *name);

/* For a section that holds an xz file. */
struct section section_read_xz(Elf *elf, const char *name);

void section_free(struct section *section);

#endif
