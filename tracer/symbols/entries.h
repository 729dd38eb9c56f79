/* The attributes of DWARF's entries, also across the references to a supplement that `dwz -5`
 * writes. libdw would look for their targets in the wrong file. */
#ifndef BFM_SYMBOLS_ENTRIES_H
#define BFM_SYMBOLS_ENTRIES_H

#include <elfutils/libdw.h>
#include <stdbool.h>

/* The entry's own attribute, or else that of its origin: the entry of which it is an instance or
 * the definition. NULL if there is none. */
Dwarf_Attribute *entry_attribute(Dwarf_Die entry, unsigned name, Dwarf_Attribute *attribute);
const char *entry_text(Dwarf_Die entry, unsigned name);

/* The last of its origins. */
Dwarf_Die entry_declaration(Dwarf_Die entry);

#endif
