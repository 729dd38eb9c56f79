/* Source lines and inlined frames from DWARF.
 *
 * libdw's own searches need .debug_aranges, which clang leaves out, and walk a whole unit for each
 * address. So units are indexed here by their own ranges, and a unit's functions when it is first
 * asked about. */
#ifndef BFM_SYMBOLS_DEBUG_INFO_H
#define BFM_SYMBOLS_DEBUG_INFO_H

#include <stdint.h>

#include "tracer/symbols/elf_file.h"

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

/* NULL if the file has no DWARF. `supplement` holds what dwz has moved out of it. If that is not
 * open, libdw looks for it where it is normally installed. */
struct debug_info *debug_info_open(const struct elf_file *file, const struct elf_file *supplement);
void debug_info_close(struct debug_info *info);

/* Fills in the frames at an address, innermost first, and returns their number. */
size_t debug_info_find(struct debug_info *info, uint64_t address,
                       struct source_frame frames[MAX_INLINED]);

#endif
