/* With -gsplit-dwarf, a binary keeps only a skeleton of each unit: its addresses and lines. The
 * functions are in a split unit, which has a .dwo file of its own or is packed into a .dwp. */
#ifndef BFM_SYMBOLS_SPLIT_UNIT_H
#define BFM_SYMBOLS_SPLIT_UNIT_H

#include "tracer/common/containers/memory.h"
#include "tracer/symbols/debug_view.h"
#include "tracer/symbols/elf_file.h"

/* A .dwo or a .dwp file. */
struct split_file {
    struct elf_file file;
    struct section index; /* only a .dwp has one */
    bool has_sections;    /* they are read for the first unit */
    struct debug_sections sections;
};

struct split_unit {
    struct debug_view view;
    Dwarf_Die entry;

    /* What its lists of address ranges are read with. */
    Dwarf_Half version;
    uint8_t address_size, offset_size;
    Dwarf_Addr base_address;
    struct bytes entries, addresses, range_lists;
};

/* The name of the unit's .dwo file, or NULL if it is no skeleton. */
const char *skeleton_file_name(Dwarf_Die *unit);

/* NULL unless `path` is a file of split units. */
struct split_file *split_file_open(const char *path);
void split_file_close(struct split_file *file);

/* NULL unless the file has the skeleton's own unit, as their common ID shows. `binary` has the
 * sections in which the skeleton is. */
struct split_unit *split_unit_open(struct split_file *file, Dwarf_Die *skeleton,
                                   const struct debug_sections *binary);
void split_unit_close(struct split_unit *unit);

/* The value of an attribute that holds an offset or an index, as it stands among `entries`. */
uint64_t stored_offset(const Dwarf_Attribute *attribute, struct bytes entries, size_t offset_size);

#endif
