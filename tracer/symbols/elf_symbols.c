#include "tracer/symbols/elf_symbols.h"

#include <libiberty/demangle.h>
#include <string.h>

#include "tracer/common/containers/memory.h"
#include "tracer/symbols/section.h"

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
    Elf_Scn *table = section_find(file->elf, ".symtab");
    if (!table)
        table = section_find(file->elf, ".dynsym");
    if (table)
        search_table(file->elf, table, lookups, count);
}

static bool is_number(const char *word)
{
    return *word && !word[strspn(word, "0123456789")];
}

static bool is_clone_mark(const char *word)
{
    static const char *const marks[] = {"cold",     "part", "isra",       "constprop",
                                        "lto_priv", "llvm", "localalias", "__uniq"};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strcmp(word, marks[i]) == 0)
            return true;
    return false;
}

/* The length without a symbol version, and without what compilers add to the parts and clones of a
 * function, as in `load.part.0.cold`. Only the end counts: Rust and Go have dots in their names. */
static size_t undecorated_length(const char *symbol)
{
    char *name = copy_text(symbol);
    name[strcspn(name, "@")] = 0;
    size_t length = strlen(name);
    for (char *dot; (dot = strrchr(name, '.')); *dot = 0) {
        if (is_clone_mark(dot + 1))
            length = (size_t)(dot - name);
        else if (!is_number(dot + 1))
            break;
    }
    free(name);
    return length ? length : strlen(symbol);
}

char *readable_name(const char *symbol)
{
    char *name = copy_text(symbol);
    name[undecorated_length(symbol)] = 0;
    char *demangled = cplus_demangle(name, DMGL_AUTO | DMGL_PARAMS | DMGL_ANSI | DMGL_RET_DROP);
    if (!demangled)
        return name;
    free(name);
    return demangled;
}
