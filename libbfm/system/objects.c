#include "libbfm/system/objects.h"

#include "libbfm/system/os.h"

#include <string.h>
#include <sys/mman.h>

#define RELOCATION_SYMBOL(info)                                                                    \
    (sizeof(info) == 8 ? ELF64_R_SYM((uint64_t)(info)) : ELF32_R_SYM(info))

static const ElfW(Phdr) * segment_at(const struct object *object, uint32_t type, uintptr_t address)
{
    for (size_t i = 0; i < object->segment_count; i++) {
        const ElfW(Phdr) *segment = &object->segments[i];
        if (segment->p_type == type && address - object->base - segment->p_vaddr < segment->p_memsz)
            return segment;
    }
    return NULL;
}

bool object_contains(const struct object *object, const void *address)
{
    return segment_at(object, PT_LOAD, (uintptr_t)address) != NULL;
}

/* The loader has made these addresses absolute, except where the dynamic section is read-only.
 * Their size does not tell which: a vDSO may be linked far above the place where it is loaded. */
static void *dynamic_address(const struct object *object, uintptr_t value)
{
    if (segment_at(object, PT_LOAD, value))
        return (void *)value;
    return segment_at(object, PT_LOAD, value + object->base) ? (void *)(value + object->base)
                                                             : NULL;
}

static void read_dynamic(struct object *object, const ElfW(Dyn) * entry)
{
    uintptr_t values[DT_JMPREL + 1] = {0};
    void *addresses[DT_JMPREL + 1] = {0};
    for (; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_GNU_HASH) {
            object->hash_table = dynamic_address(object, entry->d_un.d_ptr);
        } else if ((size_t)entry->d_tag < COUNT_OF(values) && entry->d_tag != DT_NEEDED) {
            values[entry->d_tag] = entry->d_un.d_val;
            addresses[entry->d_tag] = dynamic_address(object, entry->d_un.d_ptr);
        }
    }
    object->symbols = addresses[DT_SYMTAB];
    object->names = addresses[DT_STRTAB];
    object->soname = object->names ? object->names + values[DT_SONAME] : "";
    size_t with = sizeof(ElfW(Rela));
    size_t without = sizeof(ElfW(Rel));
    object->relocations[0] = (struct relocations){addresses[DT_RELA], values[DT_RELASZ], with};
    object->relocations[1] = (struct relocations){addresses[DT_REL], values[DT_RELSZ], without};
    object->relocations[2] = (struct relocations){addresses[DT_JMPREL], values[DT_PLTRELSZ],
                                                  values[DT_PLTREL] == DT_RELA ? with : without};
}

bool object_read(struct object *object, const struct dl_phdr_info *info)
{
    *object = (struct object){
        .base = info->dlpi_addr, .segments = info->dlpi_phdr, .segment_count = info->dlpi_phnum};
    for (size_t i = 0; i < object->segment_count; i++)
        if (object->segments[i].p_type == PT_DYNAMIC)
            read_dynamic(object, (void *)(object->base + object->segments[i].p_vaddr));
    return object->symbols && object->names;
}

struct search {
    object_test *test;
    void *context;
    struct object *found;
};

static int try_object(struct dl_phdr_info *info, __attribute__((unused)) size_t size, void *context)
{
    const struct search *search = context;
    return object_read(search->found, info) && search->test(search->found, search->context);
}

bool objects_find(object_test *test, void *context, struct object *found)
{
    return dl_iterate_phdr(try_object, &(struct search){test, context, found}) != 0;
}

/* Walks the name's chain in the GNU hash table, where every version of the symbol is. */
static ElfW(Sym) *
    next_definition(const struct object *object, const char *name, const ElfW(Sym) * previous)
{
    const uint32_t *header = object->hash_table;
    if (!header || !header[0])
        return NULL;
    uint32_t hash = 5381;
    for (const char *c = name; *c; c++)
        hash = hash * 33 + (unsigned char)*c;
    const uint32_t *chain_starts = header + 4 + header[2] * (sizeof(ElfW(Addr)) / sizeof *header);
    const uint32_t *hashes = chain_starts + header[0] - header[1];
    for (uint32_t index = chain_starts[hash % header[0]]; index; index++) {
        ElfW(Sym) *symbol = &object->symbols[index];
        if ((hashes[index] ^ hash) <= 1 && (!previous || symbol > previous) &&
            symbol->st_shndx != SHN_UNDEF && ELF32_ST_TYPE(symbol->st_info) == STT_FUNC &&
            !strcmp(object->names + symbol->st_name, name))
            return symbol;
        if (hashes[index] & 1)
            break;
    }
    return NULL;
}

void *object_function(const struct object *object, const char *name)
{
    const ElfW(Sym) *symbol = next_definition(object, name, NULL);
    return symbol ? (void *)(object->base + symbol->st_value) : NULL;
}

void object_redefine(const struct object *object, const char *name, const void *function)
{
    for (ElfW(Sym) *symbol = NULL; (symbol = next_definition(object, name, symbol));)
        symbol->st_value = (uintptr_t)function - object->base;
}

static bool set_protection(const struct object *object, const void *address, int extra)
{
    const ElfW(Phdr) *relro = segment_at(object, PT_GNU_RELRO, (uintptr_t)address);
    const ElfW(Phdr) *segment = relro ? relro : segment_at(object, PT_LOAD, (uintptr_t)address);
    if (!segment)
        return false;
    char *start = (char *)(object->base + segment->p_vaddr);
    /* The loader leaves the last, partial page of the relocated data writable. */
    char *end = relro ? align_down(start + segment->p_memsz, os_page_size())
                      : align_up(start + segment->p_memsz, os_page_size());
    if (relro ? (const char *)address >= end : segment->p_flags & PF_W)
        return true;
    start = align_down(start, os_page_size());
    int usual = PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0);
    return os_protect(start, (size_t)(end - start), usual | extra);
}

bool object_unprotect(const struct object *object, const void *address)
{
    return set_protection(object, address, PROT_WRITE);
}

void object_protect(const struct object *object, const void *address)
{
    set_protection(object, address, 0);
}

void object_visit_bindings(const struct object *object, binding_visitor *visit)
{
    for (size_t i = 0; i < COUNT_OF(object->relocations); i++) {
        struct relocations table = object->relocations[i];
        for (size_t offset = 0; table.start && offset < table.size; offset += table.entry_size) {
            const ElfW(Rel) *relocation = (const void *)(table.start + offset);
            const ElfW(Sym) *symbol = &object->symbols[RELOCATION_SYMBOL(relocation->r_info)];
            unsigned type = ELF32_ST_TYPE(symbol->st_info);
            void **place = (void **)(object->base + relocation->r_offset);
            if (symbol->st_name && (type == STT_FUNC || type == STT_NOTYPE) &&
                is_aligned(place, sizeof *place))
                visit(object, object->names + symbol->st_name, place);
        }
    }
}
