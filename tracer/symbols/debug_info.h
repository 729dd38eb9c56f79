/* Source lines and inlined frames from DWARF.
 *
 * libdw's own searches need .debug_aranges, which clang leaves out, and walk a whole unit for each
 * address. So units are indexed here by their own ranges, and a unit's functions when it is first
 * asked about. */
#ifndef BFM_SYMBOLS_DEBUG_INFO_H
#define BFM_SYMBOLS_DEBUG_INFO_H

#include <stdint.h>

#include "tracer/symbols/split_search.h"

#define MAX_INLINED 128

/* The texts belong to the debug_info, and are NULL if unknown. */
struct source_frame {
    const char *name;
    bool is_linkage_name;
    const char *file;
    const char *directory; /* to which `file` can be relative */
    uint32_t line;
};

struct debug_info;

/* These must outlive the debug_info. */
struct debug_files {
    const struct elf_file *binary;
    const struct elf_file *dwarf;      /* the binary, or its debug file */
    const struct elf_file *supplement; /* need not be open */
    struct split_offers *offers;
};

/* NULL if the DWARF is unreadable. */
struct debug_info *debug_info_open(const struct debug_files *files);
void debug_info_close(struct debug_info *info);

/* As elf_file_is_intact, for the files that it has opened itself. */
bool debug_info_is_intact(const struct debug_info *info);

struct source_frames {
    struct source_frame items[MAX_INLINED]; /* the innermost comes first */
    size_t count;
    const char *missing_file; /* one that would have told more */
};

void debug_info_find(struct debug_info *info, uint64_t address, struct source_frames *frames);

#endif
