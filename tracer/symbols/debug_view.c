#include "tracer/symbols/debug_view.h"

#include <stdio.h>

#include "tracer/common/containers/memory.h"

#define NAME_BYTES 32

static const char *const section_names[DEBUG_SECTION_COUNT] = {
    [DEBUG_INFO] = ".debug_info",         [DEBUG_ABBREV] = ".debug_abbrev",
    [DEBUG_STR] = ".debug_str",           [DEBUG_STR_OFFSETS] = ".debug_str_offsets",
    [DEBUG_LINE] = ".debug_line",         [DEBUG_LINE_STR] = ".debug_line_str",
    [DEBUG_ADDR] = ".debug_addr",         [DEBUG_RANGES] = ".debug_ranges",
    [DEBUG_RNGLISTS] = ".debug_rnglists",
};

bool debug_sections_read(struct debug_sections *sections, Elf *elf, const char *suffix)
{
    bool is_readable = true;
    for (size_t i = 0; i < DEBUG_SECTION_COUNT; i++) {
        char name[NAME_BYTES];
        (void)snprintf(name, sizeof name, "%s%s", section_names[i], suffix);
        sections->of[i] = section_read(elf, name);
        is_readable &= !sections->of[i].is_unreadable;
    }
    return is_readable;
}

void debug_sections_free(struct debug_sections *sections)
{
    for (size_t i = 0; i < DEBUG_SECTION_COUNT; i++)
        section_free(&sections->of[i]);
}

/* The sections of a view. libdw refuses a file that has nothing but strings, as a supplement can,
 * so each view has a placeholder of a kind that satisfies it. */
enum {
    NAMES = 1,
    PLACEHOLDER,
    FIRST_DEBUG,
    SECTION_COUNT = FIRST_DEBUG + DEBUG_SECTION_COUNT
};

/* An ELF file whose sections are one byte each, until libelf is told where their contents are. */
struct view_headers {
    Elf64_Ehdr file;
    Elf64_Shdr sections[SECTION_COUNT];
    char names[SECTION_COUNT][NAME_BYTES];
};

static Elf64_Shdr *add_section(struct view_headers *headers, size_t index, const char *name)
{
    (void)snprintf(headers->names[index], NAME_BYTES, "%s", name);
    headers->sections[index] = (Elf64_Shdr){
        .sh_name = (Elf64_Word)(index * NAME_BYTES), .sh_type = SHT_PROGBITS, .sh_size = 1};
    return &headers->sections[index];
}

static struct view_headers *make_headers(const struct debug_sections *sections)
{
    struct view_headers *headers = allocate_zeroed(1, sizeof *headers);
    headers->file = (Elf64_Ehdr){
        .e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
        .e_type = ET_DYN,
        .e_version = EV_CURRENT,
        .e_ehsize = sizeof headers->file,
        .e_shoff = offsetof(struct view_headers, sections),
        .e_shentsize = sizeof(Elf64_Shdr),
        .e_shnum = SECTION_COUNT,
        .e_shstrndx = NAMES};
    Elf64_Shdr *names = add_section(headers, NAMES, ".shstrtab");
    names->sh_type = SHT_STRTAB;
    names->sh_offset = offsetof(struct view_headers, names);
    names->sh_size = sizeof headers->names;
    add_section(headers, PLACEHOLDER, ".debug_frame");
    for (size_t i = 0; i < DEBUG_SECTION_COUNT; i++)
        add_section(headers, FIRST_DEBUG + i, sections->of[i].bytes.size ? section_names[i] : "");
    return headers;
}

static bool point_at(Elf_Data *data, const struct section *contents)
{
    if (data) {
        data->d_buf = (void *)contents->bytes.data;
        data->d_size = contents->bytes.size;
    }
    return data != NULL;
}

struct debug_view debug_view_open(const struct debug_sections *sections)
{
    struct debug_view view = {.headers = make_headers(sections)};
    view.elf = elf_memory(view.headers, sizeof(struct view_headers));
    for (size_t i = 0; i < DEBUG_SECTION_COUNT; i++) {
        /* Which of the two libdw reads depends on its version. */
        Elf_Scn *section = elf_getscn(view.elf, FIRST_DEBUG + i);
        if (!point_at(elf_getdata(section, NULL), &sections->of[i]) ||
            !point_at(elf_rawdata(section, NULL), &sections->of[i]))
            return view;
    }
    view.dwarf = dwarf_begin_elf(view.elf, DWARF_C_READ, NULL);
    return view;
}

void debug_view_close(struct debug_view *view)
{
    dwarf_end(view->dwarf);
    elf_end(view->elf);
    free(view->headers);
    *view = (struct debug_view){0};
}
