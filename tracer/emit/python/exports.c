#include "tracer/emit/python/exports.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>

struct gnu_hash_header {
    uint32_t bucket_count, first_symbol, filter_words, filter_shift;
};

/* On some processors the loader relocates the dynamic section, and on others not. */
static const void *table_of(const struct link_map *map, long tag)
{
    for (const ElfW(Dyn) *entry = map->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        uintptr_t address = entry->d_un.d_ptr;
        if (entry->d_tag == tag)
            return (const void *)(address < map->l_addr ? address + map->l_addr : address);
    }
    return NULL;
}

bool exports_open(struct exports *exports, uintptr_t address)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0 ||
        (uintptr_t)object.dlfo_map_start == getauxval(AT_SYSINFO_EHDR))
        return false;
    const struct link_map *map = object.dlfo_link_map;
    *exports = (struct exports){.bias = map->l_addr,
                                .is_executable = !map->l_name[0],
                                .hash_table = table_of(map, DT_GNU_HASH),
                                .symbols = table_of(map, DT_SYMTAB),
                                .names = table_of(map, DT_STRTAB)};
    return exports->hash_table && exports->symbols && exports->names;
}

static uint32_t gnu_hash(const char *name)
{
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    return hash;
}

struct address_range exports_find(const struct exports *exports, const char *name)
{
    const struct gnu_hash_header *header = (const void *)exports->hash_table;
    const uint32_t *buckets =
        (const void *)((const uintptr_t *)(header + 1) + header->filter_words);
    const uint32_t *hashes = buckets + header->bucket_count;
    uint32_t index = header->bucket_count ? buckets[gnu_hash(name) % header->bucket_count] : 0;
    /* The lowest bit of a symbol's hash marks the last one of its bucket. */
    for (bool more = index != 0; more; more = !(hashes[index++ - header->first_symbol] & 1)) {
        const ElfW(Sym) *symbol = &exports->symbols[index];
        uintptr_t start = exports->bias + symbol->st_value;
        if (symbol->st_shndx != SHN_UNDEF && strcmp(exports->names + symbol->st_name, name) == 0)
            return (struct address_range){start, start + symbol->st_size};
    }
    return (struct address_range){0};
}
