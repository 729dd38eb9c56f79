/* libdw is never given a file, only the sections that we have read from one. So it inflates nothing
 * that goes unused, opens no file by itself, and can read what its version would not: sections
 * compressed by zstd, and one unit's part of a .dwp file. */
#ifndef BFM_SYMBOLS_DEBUG_VIEW_H
#define BFM_SYMBOLS_DEBUG_VIEW_H

#include <elfutils/libdw.h>

#include "tracer/symbols/section.h"

enum debug_section {
    DEBUG_INFO,
    DEBUG_ABBREV,
    DEBUG_STR,
    DEBUG_STR_OFFSETS,
    DEBUG_LINE,
    DEBUG_LINE_STR,
    DEBUG_ADDR,
    DEBUG_RANGES,
    DEBUG_RNGLISTS,
    DEBUG_SECTION_COUNT,
};

struct debug_sections {
    struct section of[DEBUG_SECTION_COUNT];
};

/* `suffix` ends each name: "" or ".dwo". False if a section is there, but unreadable. */
bool debug_sections_read(struct debug_sections *sections, Elf *elf, const char *suffix);
void debug_sections_free(struct debug_sections *sections);

struct debug_view {
    Dwarf *dwarf; /* NULL if libdw has refused the sections */
    Elf *elf;
    void *headers;
};

/* The sections' bytes must outlive the view. */
struct debug_view debug_view_open(const struct debug_sections *sections);
void debug_view_close(struct debug_view *view);

#endif
