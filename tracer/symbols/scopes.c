#include "tracer/symbols/scopes.h"

#include <dwarf.h>
#include <stdbool.h>

#include "tracer/common/containers/memory.h"
#include "tracer/symbols/entries.h"

#define MAX_STEPS 32 /* against loops in damaged DWARF */

/* Entries are stored depth first, so the last child that begins at or before an entry holds it. */
static bool step_toward(Dwarf_Die *scope, Dwarf_Off target)
{
    if (dwarf_child(scope, scope) != 0)
        return false;
    for (Dwarf_Die next; dwarf_siblingof(scope, &next) == 0 && dwarf_dieoffset(&next) <= target;)
        *scope = next;
    return dwarf_dieoffset(scope) < target;
}

static const char *scope_name(Dwarf_Die *scope)
{
    const char *name = entry_text(*scope, DW_AT_name);
    int tag = dwarf_tag(scope);
    if (name || tag == DW_TAG_lexical_block)
        return name;
    return tag == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed}";
}

static int language_of(Dwarf_Die *entry)
{
    Dwarf_Die unit;
    return dwarf_diecu(entry, &unit, NULL, NULL) ? dwarf_srclang(&unit) : -1;
}

static bool is_cpp(Dwarf_Die *function, Dwarf_Die *declaration)
{
    /* The units that dwz makes of shared declarations have no language. */
    int language = language_of(declaration);
    if (language <= 0)
        language = language_of(function);
    return language == DW_LANG_C_plus_plus || language == DW_LANG_C_plus_plus_03 ||
           language == DW_LANG_C_plus_plus_11 || language == DW_LANG_C_plus_plus_14;
}

static char *append(char *text, const char *name, const char *separator)
{
    char *longer = format_text("%s%s%s", text ? text : "", name, separator);
    free(text);
    return longer;
}

char *qualified_name(Dwarf_Die *function)
{
    Dwarf_Die scope, declaration = entry_declaration(*function);
    const char *name = entry_text(*function, DW_AT_name);
    if (!name || !dwarf_diecu(&declaration, &scope, NULL, NULL) || !is_cpp(function, &declaration))
        return NULL;
    char *text = NULL;
    for (int step = 0; step < MAX_STEPS && step_toward(&scope, dwarf_dieoffset(&declaration));
         step++)
        if (scope_name(&scope))
            text = append(text, scope_name(&scope), "::");
    return append(text, name, "");
}
