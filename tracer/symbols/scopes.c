#include "tracer/symbols/scopes.h"

#include <dwarf.h>
#include <stdbool.h>

#include "tracer/common/containers/memory.h"

#define MAX_STEPS 32 /* against loops in damaged DWARF */

static Dwarf_Die declaration_of(Dwarf_Die die)
{
    Dwarf_Attribute link;
    for (int step = 0; step < MAX_STEPS; step++)
        if ((!dwarf_attr(&die, DW_AT_abstract_origin, &link) &&
             !dwarf_attr(&die, DW_AT_specification, &link)) ||
            !dwarf_formref_die(&link, &die))
            break;
    return die;
}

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
    const char *name = dwarf_diename(scope);
    int tag = dwarf_tag(scope);
    if (name || tag == DW_TAG_lexical_block)
        return name;
    return tag == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed}";
}

static bool is_cpp(Dwarf_Die *unit)
{
    int language = dwarf_srclang(unit);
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
    Dwarf_Die scope, declaration = declaration_of(*function);
    const char *name = dwarf_diename(function);
    if (!name || !dwarf_diecu(&declaration, &scope, NULL, NULL) || !is_cpp(&scope))
        return NULL;
    char *text = NULL;
    for (int step = 0; step < MAX_STEPS && step_toward(&scope, dwarf_dieoffset(&declaration));
         step++)
        if (scope_name(&scope))
            text = append(text, scope_name(&scope), "::");
    return append(text, name, "");
}
