#include "tracer/symbols/entries.h"

#include <dwarf.h>

#define MAX_ORIGINS 16 /* against loops in damaged DWARF */

static bool step_to_origin(Dwarf_Die *entry)
{
    Dwarf_Attribute link;
    if (!dwarf_attr(entry, DW_AT_abstract_origin, &link) &&
        !dwarf_attr(entry, DW_AT_specification, &link))
        return false;
    /* GNU's older form means the same, and has the size of the unit's offsets, as dwz's have. */
    if (link.form == DW_FORM_ref_sup4 || link.form == DW_FORM_ref_sup8)
        link.form = DW_FORM_GNU_ref_alt;
    return dwarf_formref_die(&link, entry) != NULL;
}

Dwarf_Attribute *entry_attribute(Dwarf_Die entry, unsigned name, Dwarf_Attribute *attribute)
{
    for (int step = 0; !dwarf_attr(&entry, name, attribute); step++)
        if (step == MAX_ORIGINS || !step_to_origin(&entry))
            return NULL;
    return attribute;
}

const char *entry_text(Dwarf_Die entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(entry_attribute(entry, name, &attribute));
}

Dwarf_Die entry_declaration(Dwarf_Die entry)
{
    for (int step = 0; step < MAX_ORIGINS && step_to_origin(&entry); step++) {
    }
    return entry;
}
