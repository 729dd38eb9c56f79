/* A split unit's lists count from an address that only its skeleton has. libdw cannot be told which
 * skeleton that is, so those lists are read here. */
#include "tracer/symbols/code_ranges.h"

#include <dwarf.h>

static void add(code_ranges *ranges, uint64_t start, uint64_t end)
{
    /* The linker leaves the functions that it has discarded at address 0. */
    if (start != 0 && start < end)
        *vector_add(ranges) = (struct code_range){start, end};
}

/* DWARF 4, section 2.17.3. */
static void read_pairs(code_ranges *ranges, struct bytes list, const struct split_unit *unit)
{
    uint64_t base = unit->base_address;
    uint64_t selects_base = unit->address_size == 4 ? UINT32_MAX : UINT64_MAX;
    for (;;) {
        uint64_t start = bytes_take_number(&list, unit->address_size);
        uint64_t end = bytes_take_number(&list, unit->address_size);
        if (start == 0 && end == 0)
            return;
        if (start == selects_base)
            base = end;
        else
            add(ranges, base + start, base + end);
    }
}

static uint64_t take_address(struct bytes *list, const struct split_unit *unit)
{
    return bytes_number_at(unit->addresses, bytes_take_uleb128(list), unit->address_size);
}

/* DWARF 5, section 2.17.3. A split unit has no relocations, and so no entry with a bare address. */
static void read_entries(code_ranges *ranges, struct bytes list, const struct split_unit *unit)
{
    for (uint64_t base = unit->base_address, start;;) {
        switch (bytes_take_number(&list, 1)) {
        case DW_RLE_base_addressx:
            base = take_address(&list, unit);
            break;
        case DW_RLE_startx_endx:
            start = take_address(&list, unit);
            add(ranges, start, take_address(&list, unit));
            break;
        case DW_RLE_startx_length:
            start = take_address(&list, unit);
            add(ranges, start, start + bytes_take_uleb128(&list));
            break;
        case DW_RLE_offset_pair:
            start = base + bytes_take_uleb128(&list);
            add(ranges, start, base + bytes_take_uleb128(&list));
            break;
        default:
            return;
        }
    }
}

static struct bytes find_list(const Dwarf_Attribute *attribute, const struct split_unit *unit)
{
    uint64_t value = stored_offset(attribute, unit->entries, unit->offset_size);
    if (attribute->form != DW_FORM_rnglistx)
        return bytes_from(unit->range_lists, value);
    size_t header_bytes = unit->offset_size == 4 ? 12 : 20;
    struct bytes offsets = bytes_from(unit->range_lists, header_bytes);
    return bytes_from(offsets, bytes_number_at(offsets, value, unit->offset_size));
}

void code_ranges_read(code_ranges *ranges, Dwarf_Die *entry, const struct split_unit *split)
{
    ranges->count = 0;
    Dwarf_Attribute list;
    if (split && dwarf_attr(entry, DW_AT_ranges, &list)) {
        (split->version >= 5 ? read_entries : read_pairs)(ranges, find_list(&list, split), split);
        return;
    }
    Dwarf_Addr base, start, end;
    for (ptrdiff_t next = 0; (next = dwarf_ranges(entry, next, &base, &start, &end)) > 0;)
        add(ranges, start, end);
}
