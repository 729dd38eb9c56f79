#include "tracer/symbols/split_unit.h"

#include <dwarf.h>

#include "tracer/symbols/entries.h"

const char *skeleton_file_name(Dwarf_Die *unit)
{
    const char *name = entry_text(*unit, DW_AT_dwo_name);
    return name ? name : entry_text(*unit, DW_AT_GNU_dwo_name);
}

struct split_file *split_file_open(const char *path)
{
    struct split_file *file = allocate_zeroed(1, sizeof *file);
    if (elf_file_open(&file->file, path, "") && elf_file_has_split_units(&file->file)) {
        file->index = section_read(file->file.elf, ".debug_cu_index");
        return file;
    }
    split_file_close(file);
    return NULL;
}

void split_file_close(struct split_file *file)
{
    debug_sections_free(&file->sections);
    section_free(&file->index);
    elf_file_close(&file->file);
    free(file);
}

/* The index of a .dwp file (DWARF 5, section 7.3.5.3; GNU's version 2 is laid out the same): a row
 * for each unit, and in it a column for each section, of which the unit has a part. */
struct package_index {
    uint64_t version, columns, slots;
    struct bytes ids, rows; /* by slot */
    struct bytes kinds;     /* by column */
    struct bytes offsets, sizes;
};

static bool read_index(struct package_index *index, struct bytes bytes)
{
    index->version = bytes_take_number(&bytes, 4);
    index->columns = bytes_take_number(&bytes, 4);
    uint64_t units = bytes_take_number(&bytes, 4);
    index->slots = bytes_take_number(&bytes, 4);
    index->ids = bytes_take(&bytes, 8 * index->slots);
    index->rows = bytes_take(&bytes, 4 * index->slots);
    index->kinds = bytes_take(&bytes, 4 * index->columns);
    index->offsets = bytes_take(&bytes, 4 * index->columns * units);
    index->sizes = bytes_take(&bytes, 4 * index->columns * units);
    return bytes.data && (index->version == 2 || index->version == 5);
}

/* From 1; 0 if the package lacks the unit. Few units are asked for, so the slots are just tried. */
static uint64_t row_of(const struct package_index *index, uint64_t id)
{
    for (uint64_t slot = 0; slot < index->slots; slot++)
        if (bytes_number_at(index->ids, slot, 8) == id)
            return bytes_number_at(index->rows, slot, 4);
    return 0;
}

static struct section *section_of_kind(struct debug_sections *sections, uint64_t kind,
                                       uint64_t version)
{
    switch (kind) {
    case DW_SECT_INFO:
        return &sections->of[DEBUG_INFO];
    case DW_SECT_ABBREV:
        return &sections->of[DEBUG_ABBREV];
    case DW_SECT_STR_OFFSETS:
        return &sections->of[DEBUG_STR_OFFSETS];
    case DW_SECT_RNGLISTS:
        return version == 5 ? &sections->of[DEBUG_RNGLISTS] : NULL;
    default:
        return NULL;
    }
}

static void narrow_to_row(struct debug_sections *sections, const struct package_index *index,
                          uint64_t row)
{
    for (uint64_t column = 0; column < index->columns; column++) {
        struct section *section =
            section_of_kind(sections, bytes_number_at(index->kinds, column, 4), index->version);
        if (!section)
            continue;
        uint64_t cell = (row - 1) * index->columns + column;
        struct bytes rest = bytes_from(section->bytes, bytes_number_at(index->offsets, cell, 4));
        section->bytes = bytes_take(&rest, bytes_number_at(index->sizes, cell, 4));
    }
}

/* The parts of the file's sections in which the unit would be. They still belong to the file. */
static bool find_parts(struct debug_sections *parts, struct split_file *file, uint64_t id)
{
    struct package_index index;
    uint64_t row = read_index(&index, file->index.bytes) ? row_of(&index, id) : 0;
    if (file->index.bytes.data && !row)
        return false;
    if (!file->has_sections)
        debug_sections_read(&file->sections, file->file.elf, ".dwo");
    file->has_sections = true;
    *parts = file->sections;
    if (row)
        narrow_to_row(parts, &index, row);
    return true;
}

uint64_t stored_offset(const Dwarf_Attribute *attribute, struct bytes entries, size_t offset_size)
{
    if (!attribute)
        return 0;
    struct bytes value = bytes_from(entries, (uintptr_t)attribute->valp - (uintptr_t)entries.data);
    return attribute->form == DW_FORM_rnglistx ? bytes_take_uleb128(&value)
                                               : bytes_take_number(&value, offset_size);
}

/* The skeleton's part of a section of the binary, which begins where `base` says. */
static struct bytes part_of_binary(const struct debug_sections *binary, enum debug_section section,
                                   Dwarf_Die *skeleton, unsigned base)
{
    Dwarf_Attribute attribute;
    uint8_t offset_size = 0;
    dwarf_cu_info(skeleton->cu, NULL, NULL, NULL, NULL, NULL, NULL, &offset_size);
    return bytes_from(binary->of[section].bytes,
                      stored_offset(dwarf_attr(skeleton, base, &attribute),
                                    binary->of[DEBUG_INFO].bytes, offset_size));
}

static bool find_entry(struct split_unit *unit, uint64_t wanted)
{
    uint8_t type;
    uint64_t id;
    for (Dwarf_CU *next = NULL;
         dwarf_get_units(unit->view.dwarf, next, &next, NULL, &type, &unit->entry, NULL) == 0;)
        if (type == DW_UT_split_compile &&
            dwarf_cu_info(next, NULL, NULL, NULL, NULL, &id, &unit->address_size,
                          &unit->offset_size) == 0 &&
            id == wanted)
            return true;
    return false;
}

struct split_unit *split_unit_open(struct split_file *file, Dwarf_Die *skeleton,
                                   const struct debug_sections *binary)
{
    Dwarf_Half version;
    uint64_t id;
    struct debug_sections parts;
    if (dwarf_cu_info(skeleton->cu, &version, NULL, NULL, NULL, &id, NULL, NULL) != 0 ||
        !find_parts(&parts, file, id))
        return NULL;
    parts.of[DEBUG_ADDR].bytes = part_of_binary(
        binary, DEBUG_ADDR, skeleton, version >= 5 ? DW_AT_addr_base : DW_AT_GNU_addr_base);

    struct split_unit *unit = allocate_zeroed(1, sizeof *unit);
    unit->version = version;
    unit->entries = parts.of[DEBUG_INFO].bytes;
    unit->addresses = parts.of[DEBUG_ADDR].bytes;
    unit->range_lists = version >= 5
                            ? parts.of[DEBUG_RNGLISTS].bytes
                            : part_of_binary(binary, DEBUG_RANGES, skeleton, DW_AT_GNU_ranges_base);
    dwarf_lowpc(skeleton, &unit->base_address);
    unit->view = debug_view_open(&parts);
    if (find_entry(unit, id))
        return unit;
    split_unit_close(unit);
    return NULL;
}

void split_unit_close(struct split_unit *unit)
{
    if (unit)
        debug_view_close(&unit->view);
    free(unit);
}
