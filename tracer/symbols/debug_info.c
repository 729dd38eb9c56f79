#include "tracer/symbols/debug_info.h"

#include <dwarf.h>
#include <elfutils/libdw.h>

#include "tracer/symbols/code_ranges.h"
#include "tracer/symbols/entries.h"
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
    bool is_indexed;
    struct index functions;
    struct split_unit *split;
    char *missing_file; /* of a skeleton whose split unit was not found */
};

struct debug_info {
    struct debug_sections sections, supplement_sections;
    struct debug_view view, supplement;
    struct split_search split_search;
    VECTOR(struct unit) units;
    struct index index;
    code_ranges ranges; /* of the entry that was last looked at */
    struct strings qualified_names;
    struct map qualified_ids; /* by where a function is declared; 1 more than its string's id */
};

static void add_spans(struct index *index, const code_ranges *ranges, Dwarf_Die *die, size_t unit)
{
    for (size_t i = 0; i < ranges->count; i++)
        *vector_add(&index->spans) =
            (struct address_span){ranges->items[i].start, ranges->items[i].end, *die, unit};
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

static void index_functions(struct debug_info *info, struct unit *unit, Dwarf_Die *root)
{
    Dwarf_Die path[MAX_NESTING];
    int depth = dwarf_child(root, &path[0]) == 0 ? 0 : -1;
    while (depth >= 0) {
        Dwarf_Die *die = &path[depth];
        int tag = dwarf_tag(die);
        bool is_declaration = tag == DW_TAG_subprogram && dwarf_hasattr(die, DW_AT_declaration);
        if (tag == DW_TAG_subprogram && !is_declaration) {
            code_ranges_read(&info->ranges, die, unit->split);
            add_spans(&unit->functions, &info->ranges, die, 0);
        }
        if (can_hold_functions(tag) && !is_declaration && depth + 1 < MAX_NESTING &&
            dwarf_child(die, &path[depth + 1]) == 0) {
            depth++;
            continue;
        }
        while (depth >= 0 && dwarf_siblingof(&path[depth], &path[depth]) != 0)
            depth--;
    }
    sort_spans(&unit->functions);
}

static void index_unit(struct debug_info *info, struct unit *unit, Dwarf_Die *root)
{
    if (skeleton_file_name(root)) {
        unit->split = split_search_find(&info->split_search, root, &info->sections);
        if (!unit->split)
            unit->missing_file = split_unit_path(root);
    }
    index_functions(info, unit, unit->split ? &unit->split->entry : root);
    unit->is_indexed = true;
}

static void list_units(struct debug_info *info)
{
    Dwarf_Die die;
    for (Dwarf_CU *unit = NULL;
         dwarf_get_units(info->view.dwarf, unit, &unit, NULL, NULL, &die, NULL) == 0;) {
        int tag = die.addr ? dwarf_tag(&die) : 0;
        if (tag != DW_TAG_compile_unit && tag != DW_TAG_skeleton_unit)
            continue;
        code_ranges_read(&info->ranges, &die, NULL);
        add_spans(&info->index, &info->ranges, &die, info->units.count);
        *vector_add(&info->units) = (struct unit){0};
    }
    sort_spans(&info->index);
}

static bool open_view(struct debug_view *view, struct debug_sections *sections,
                      const struct elf_file *file)
{
    if (debug_sections_read(sections, file->elf, ""))
        *view = debug_view_open(sections);
    return view->dwarf != NULL;
}

struct debug_info *debug_info_open(const struct debug_files *files)
{
    struct debug_info *info = allocate_zeroed(1, sizeof *info);
    info->split_search = (struct split_search){
        .binary = files->binary->path,
        .debug_file = files->dwarf != files->binary ? files->dwarf->path : NULL,
        .offers = files->offers};
    if (files->supplement->elf)
        open_view(&info->supplement, &info->supplement_sections, files->supplement);
    if (open_view(&info->view, &info->sections, files->dwarf)) {
        dwarf_setalt(info->view.dwarf, info->supplement.dwarf);
        list_units(info);
    }
    if (info->units.count)
        return info;
    debug_info_close(info);
    return NULL;
}

void debug_info_close(struct debug_info *info)
{
    if (!info)
        return;
    for (size_t i = 0; i < info->units.count; i++) {
        vector_free(&info->units.items[i].functions.spans);
        split_unit_close(info->units.items[i].split);
        free(info->units.items[i].missing_file);
    }
    vector_free(&info->units);
    vector_free(&info->index.spans);
    vector_free(&info->ranges);
    strings_free(&info->qualified_names);
    map_free(&info->qualified_ids);
    split_search_close(&info->split_search);
    debug_view_close(&info->view);
    debug_view_close(&info->supplement);
    debug_sections_free(&info->sections);
    debug_sections_free(&info->supplement_sections);
    free(info);
}

bool debug_info_is_intact(const struct debug_info *info)
{
    return !info || split_search_is_intact(&info->split_search);
}

static bool is_scope_of(struct debug_info *info, const struct unit *unit, Dwarf_Die *die,
                        uint64_t address)
{
    int tag = dwarf_tag(die);
    if (tag != DW_TAG_inlined_subroutine && tag != DW_TAG_lexical_block &&
        tag != DW_TAG_try_block && tag != DW_TAG_catch_block)
        return false;
    code_ranges_read(&info->ranges, die, unit->split);
    for (size_t i = 0; i < info->ranges.count; i++)
        if (info->ranges.items[i].start <= address && address < info->ranges.items[i].end)
            return true;
    return false;
}

/* The function at the address, and then what has been inlined there, from the outside inward. */
static size_t find_functions(struct debug_info *info, const struct unit *unit, uint64_t address,
                             Dwarf_Die *functions)
{
    const struct address_span *span = find_span(&unit->functions, address);
    if (!span)
        return 0;
    size_t count = 0;
    Dwarf_Die die = functions[count++] = span->die;
    for (int end = dwarf_child(&die, &die); !end && count < MAX_INLINED;) {
        bool is_scope = is_scope_of(info, unit, &die, address);
        if (is_scope && dwarf_tag(&die) == DW_TAG_inlined_subroutine)
            functions[count++] = die;
        end = is_scope ? dwarf_child(&die, &die) : dwarf_siblingof(&die, &die);
    }
    return count;
}

static const char *full_name(struct debug_info *info, Dwarf_Die *function)
{
    Dwarf_Attribute name;
    if (!entry_attribute(*function, DW_AT_name, &name))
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
    const char *name = entry_text(*function, DW_AT_linkage_name);
    if (!name)
        name = entry_text(*function, DW_AT_MIPS_linkage_name);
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

static void set_line(struct source_frame *frame, Dwarf_Die *unit, uint64_t address)
{
    Dwarf_Line *line = dwarf_getsrc_die(unit, address);
    int number;
    if (line && dwarf_lineno(line, &number) == 0) {
        frame->file = dwarf_linesrc(line, NULL, NULL);
        frame->line = (uint32_t)number;
    }
}

void debug_info_find(struct debug_info *info, uint64_t address, struct source_frames *frames)
{
    frames->count = 0;
    frames->missing_file = NULL;
    struct address_span *span = info ? find_span(&info->index, address) : NULL;
    if (!span)
        return;
    struct unit *unit = &info->units.items[span->unit];
    if (!unit->is_indexed)
        index_unit(info, unit, &span->die);
    Dwarf_Die functions[MAX_INLINED];
    size_t count = find_functions(info, unit, address, functions);
    frames->count = MAX_OF(count, 1);
    frames->missing_file = unit->missing_file;

    struct source_frame blank = {.directory = entry_text(span->die, DW_AT_comp_dir)};
    frames->items[0] = blank;
    set_line(&frames->items[0], &span->die, address);
    for (size_t i = 0; i < count; i++) {
        set_name(info, &frames->items[i], &functions[count - 1 - i]);
        if (i + 1 < count) {
            frames->items[i + 1] = blank;
            set_call_site(&frames->items[i + 1], &functions[count - 1 - i], &span->die);
        }
    }
}
