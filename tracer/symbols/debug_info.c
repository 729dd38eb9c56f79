#include "tracer/symbols/debug_info.h"

#include <dwarf.h>
#include <elfutils/libdw.h>

#include "tracer/symbols/scopes.h"
#include "tracer/symbols/strings.h"

#define MAX_NESTING 64

/* One address range of a unit or of a function. */
struct address_span {
    uint64_t start, end;
    Dwarf_Die die;
    size_t unit;
};

struct index {
    VECTOR(struct address_span) spans;
};

struct unit {
    Dwarf_Die contents; /* in a .dwo file, if the unit is split */
    bool is_indexed;
    struct index functions;
};

struct debug_info {
    Dwarf *dwarf, *supplement;
    VECTOR(struct unit) units;
    struct index index;
    struct strings qualified_names;
    struct map qualified_ids; /* by where a function is declared; 1 more than its string's id */
};

static void add_spans(struct index *index, Dwarf_Die *die, size_t unit)
{
    Dwarf_Addr base, start, end;
    /* The linker leaves the functions that it has discarded at address 0. */
    for (ptrdiff_t next = 0; (next = dwarf_ranges(die, next, &base, &start, &end)) > 0;)
        if (start != 0 && start < end)
            *vector_add(&index->spans) = (struct address_span){start, end, *die, unit};
}

static int by_start(const void *left, const void *right)
{
    const struct address_span *a = left, *b = right;
    return (a->start > b->start) - (a->start < b->start);
}

static void sort_spans(struct index *index)
{
    if (index->spans.count)
        qsort(index->spans.items, index->spans.count, sizeof(struct address_span), by_start);
}

static int place_of_address(const void *address, const void *candidate)
{
    const struct address_span *span = candidate;
    return *(const uint64_t *)address < span->start ? -1 : *(const uint64_t *)address >= span->end;
}

static struct address_span *find_span(const struct index *index, uint64_t address)
{
    return index->spans.count ? bsearch(&address, index->spans.items, index->spans.count,
                                        sizeof(struct address_span), place_of_address)
                              : NULL;
}

static bool can_hold_functions(int tag)
{
    return tag == DW_TAG_namespace || tag == DW_TAG_module || tag == DW_TAG_subprogram ||
           tag == DW_TAG_lexical_block || tag == DW_TAG_class_type ||
           tag == DW_TAG_structure_type || tag == DW_TAG_union_type;
}

static void index_functions(struct unit *unit)
{
    Dwarf_Die path[MAX_NESTING];
    int depth = dwarf_child(&unit->contents, &path[0]) == 0 ? 0 : -1;
    while (depth >= 0) {
        Dwarf_Die *die = &path[depth];
        int tag = dwarf_tag(die);
        bool is_declaration = tag == DW_TAG_subprogram && dwarf_hasattr(die, DW_AT_declaration);
        if (tag == DW_TAG_subprogram && !is_declaration)
            add_spans(&unit->functions, die, 0);
        if (can_hold_functions(tag) && !is_declaration && depth + 1 < MAX_NESTING &&
            dwarf_child(die, &path[depth + 1]) == 0) {
            depth++;
            continue;
        }
        while (depth >= 0 && dwarf_siblingof(&path[depth], &path[depth]) != 0)
            depth--;
    }
    sort_spans(&unit->functions);
    unit->is_indexed = true;
}

struct debug_info *debug_info_open(const struct elf_file *file, const struct elf_file *supplement)
{
    Dwarf *dwarf = elf_file_has_dwarf(file) ? dwarf_begin_elf(file->elf, DWARF_C_READ, NULL) : NULL;
    if (!dwarf)
        return NULL;
    struct debug_info *info = allocate_zeroed(1, sizeof *info);
    info->dwarf = dwarf;
    if (supplement->elf &&
        (info->supplement = dwarf_begin_elf(supplement->elf, DWARF_C_READ, NULL)))
        dwarf_setalt(dwarf, info->supplement);
    Dwarf_Die die, split;
    uint8_t type;
    for (Dwarf_CU *unit = NULL;
         dwarf_get_units(dwarf, unit, &unit, NULL, &type, &die, &split) == 0;) {
        if (type != DW_UT_compile && type != DW_UT_skeleton)
            continue;
        add_spans(&info->index, &die, info->units.count);
        bool is_split = type == DW_UT_skeleton && split.addr;
        *vector_add(&info->units) = (struct unit){.contents = is_split ? split : die};
    }
    sort_spans(&info->index);
    return info;
}

void debug_info_close(struct debug_info *info)
{
    if (!info)
        return;
    for (size_t i = 0; i < info->units.count; i++)
        vector_free(&info->units.items[i].functions.spans);
    vector_free(&info->units);
    vector_free(&info->index.spans);
    strings_free(&info->qualified_names);
    map_free(&info->qualified_ids);
    dwarf_end(info->dwarf);
    dwarf_end(info->supplement);
    free(info);
}

static bool find_inner_scope(Dwarf_Die *scope, uint64_t address, Dwarf_Die *inner)
{
    for (int end = dwarf_child(scope, inner); !end; end = dwarf_siblingof(inner, inner)) {
        int tag = dwarf_tag(inner);
        if ((tag == DW_TAG_inlined_subroutine || tag == DW_TAG_lexical_block ||
             tag == DW_TAG_try_block || tag == DW_TAG_catch_block) &&
            dwarf_haspc(inner, address) > 0)
            return true;
    }
    return false;
}

/* The function at the address, and then what has been inlined there, from the outside inward. */
static size_t find_functions(struct unit *unit, uint64_t address, Dwarf_Die *functions)
{
    if (!unit->is_indexed)
        index_functions(unit);
    const struct address_span *span = find_span(&unit->functions, address);
    if (!span)
        return 0;
    size_t count = 0;
    Dwarf_Die scope = functions[count++] = span->die;
    for (Dwarf_Die inner; count < MAX_INLINED && find_inner_scope(&scope, address, &inner);) {
        scope = inner;
        if (dwarf_tag(&scope) == DW_TAG_inlined_subroutine)
            functions[count++] = scope;
    }
    return count;
}

static const char *text_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

static const char *full_name(struct debug_info *info, Dwarf_Die *function)
{
    Dwarf_Attribute name;
    if (!dwarf_attr_integrate(function, DW_AT_name, &name))
        return NULL;
    uint64_t *id = map_at(&info->qualified_ids, (uintptr_t)name.valp);
    if (!*id) {
        char *qualified = qualified_name(function);
        *id = 1 + strings_intern(&info->qualified_names, qualified);
        free(qualified);
    }
    return *id > 1 ? strings_text(&info->qualified_names, (uint32_t)*id - 1)
                   : dwarf_formstring(&name);
}

static void set_name(struct debug_info *info, struct source_frame *frame, Dwarf_Die *function)
{
    const char *name = text_of(function, DW_AT_linkage_name);
    if (!name)
        name = text_of(function, DW_AT_MIPS_linkage_name);
    frame->is_linkage_name = name && name[0] == '_' && (name[1] == 'Z' || name[1] == 'R');
    frame->name = frame->is_linkage_name ? name : full_name(info, function);
}

static void set_call_site(struct source_frame *caller, Dwarf_Die *inlined, Dwarf_Die *unit)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    Dwarf_Files *files;
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &number) == 0)
        caller->line = (uint32_t)number;
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &number) == 0 &&
        dwarf_getsrcfiles(unit, &files, NULL) == 0)
        caller->file = dwarf_filesrc(files, (size_t)number, NULL, NULL);
}

size_t debug_info_find(struct debug_info *info, uint64_t address,
                       struct source_frame frames[MAX_INLINED])
{
    struct address_span *span = find_span(&info->index, address);
    if (!span)
        return 0;
    struct source_frame blank = {.directory = text_of(&span->die, DW_AT_comp_dir)};
    frames[0] = blank;
    Dwarf_Line *line = dwarf_getsrc_die(&span->die, address);
    int number;
    if (line && dwarf_lineno(line, &number) == 0) {
        frames[0].file = dwarf_linesrc(line, NULL, NULL);
        frames[0].line = (uint32_t)number;
    }

    Dwarf_Die functions[MAX_INLINED];
    size_t count = find_functions(&info->units.items[span->unit], address, functions);
    for (size_t i = 0; i < count; i++) {
        set_name(info, &frames[i], &functions[count - 1 - i]);
        if (i + 1 < count) {
            frames[i + 1] = blank;
            set_call_site(&frames[i + 1], &functions[count - 1 - i], &span->die);
        }
    }
    return MAX_OF(count, 1);
}
