#include "tracer/symbols/elf_symbols.h"

#include <libiberty/demangle.h>
#include <string.h>

#include "tracer/common/containers/memory.h"

static size_t first_at_or_after(const struct lookup *lookups, size_t count, uint64_t address)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (lookups[middle].address < address)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* Of aliases, `strdup` is better than `__strdup`, and that than `__GI___strdup`. */
static bool is_better(const char *name, const char *other)
{
    if (!other)
        return true;
    size_t underscores = strspn(name, "_"), other_underscores = strspn(other, "_");
    if (underscores != other_underscores)
        return underscores < other_underscores;
    return strcspn(name, "@") < strcspn(other, "@");
}

static void search_table(Elf *elf, Elf_Scn *table, struct lookup *lookups, size_t count)
{
    GElf_Shdr header;
    GElf_Sym symbol;
    Elf_Data *data = gelf_getshdr(table, &header) ? elf_getdata(table, NULL) : NULL;
    for (int index = 0; data && gelf_getsym(data, index, &symbol); index++) {
        int type = GELF_ST_TYPE(symbol.st_info);
        if ((type != STT_FUNC && type != STT_GNU_IFUNC) || symbol.st_shndx == SHN_UNDEF)
            continue;
        for (size_t i = first_at_or_after(lookups, count, symbol.st_value);
             i < count && lookups[i].address - symbol.st_value < symbol.st_size; i++) {
            const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);
            if (name && *name && is_better(name, lookups[i].symbol))
                lookups[i].symbol = name;
        }
    }
}

void elf_symbols_find(const struct elf_file *file, struct lookup *lookups, size_t count)
{
    Elf_Scn *table = elf_file_section(file, ".symtab");
    if (!table)
        table = elf_file_section(file, ".dynsym");
    if (table)
        search_table(file->elf, table, lookups, count);
}

/* Cuts off a symbol version, and what compilers add to the parts and clones of a function. */
static void cut_decorations(char *name)
{
    static const char *const suffixes[] = {"@",           ".cold",      ".part.", ".isra.",
                                           ".constprop.", ".lto_priv.", ".llvm.", ".localalias"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char *found = strstr(name, suffixes[i]);
        if (found && found != name)
            *found = 0;
    }
}

char *readable_name(const char *symbol)
{
    char *name = copy_text(symbol);
    cut_decorations(name);
    char *demangled = cplus_demangle(name, DMGL_AUTO | DMGL_PARAMS | DMGL_ANSI | DMGL_RET_DROP);
    if (!demangled)
        return name;
    free(name);
    return demangled;
}
