#include "tracer/emit/unwind/module.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/base/system.h"

#define ONE_MORE_BEGUN (UINT64_C(1) << 32)

_Atomic uint64_t module_unloads = ONE_MORE_BEGUN;

static struct code_module *_Atomic known[256];
static _Atomic uint32_t last_id;
static struct code_module no_module;
static module_listener *on_new_module;

struct program_headers {
    const ElfW(Phdr) * list;
    size_t count;
    uintptr_t bias;
};

void module_unload_begins(void)
{
    atomic_fetch_add(&module_unloads, ONE_MORE_BEGUN + 1);
}

void module_unload_ends(void)
{
    ASSERT(module_epoch() == EPOCH_UNSETTLED);
    atomic_fetch_sub(&module_unloads, 1);
}

static struct program_headers headers_of(const struct dl_find_object *object)
{
    const struct link_map *map = object->dlfo_link_map;
    struct program_headers headers = {.bias = map->l_addr};
    const ElfW(Ehdr) *header = object->dlfo_map_start;
    if (!map->l_prev && !map->l_name[0]) {
        /* The loader may report only one segment of the executable, and not its first. */
        headers.list = (const ElfW(Phdr) *)getauxval(AT_PHDR);
        headers.count = getauxval(AT_PHNUM);
    } else if (memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
               header->e_phoff + header->e_phnum * sizeof(ElfW(Phdr)) <= MIN_PAGE) {
        headers.list = (const ElfW(Phdr) *)((const char *)header + header->e_phoff);
        headers.count = header->e_phnum;
    }
    return headers;
}

static struct address_range range_of(struct program_headers headers, size_t index)
{
    uintptr_t start = headers.bias + headers.list[index].p_vaddr;
    return (struct address_range){start, start + headers.list[index].p_memsz};
}

static struct address_range readable_around(struct program_headers headers, uintptr_t address)
{
    for (size_t i = 0; i < headers.count; i++)
        if (headers.list[i].p_type == PT_LOAD && (headers.list[i].p_flags & PF_R) &&
            range_holds(range_of(headers, i), address, 1))
            return range_of(headers, i);
    return (struct address_range){0};
}

static struct address_range first_mapping(struct program_headers headers)
{
    uintptr_t in_page = getauxval(AT_PAGESZ) - 1;
    for (size_t i = 0; i < headers.count; i++) {
        if (headers.list[i].p_type != PT_LOAD)
            continue;
        uintptr_t start = range_of(headers, i).start;
        return (struct address_range){start & ~in_page,
                                      (start + headers.list[i].p_filesz + in_page) & ~in_page};
    }
    return (struct address_range){headers.bias, headers.bias};
}

static struct address_range build_id_among(struct address_range notes)
{
    struct dwarf_cursor cursor = cursor_in(notes, notes.start);
    while (cursor_has_more(&cursor)) {
        uint64_t name_bytes = cursor_unsigned(&cursor, 4);
        uint64_t value_bytes = cursor_unsigned(&cursor, 4);
        uint64_t type = cursor_unsigned(&cursor, 4);
        struct dwarf_cursor name = cursor_take(&cursor, (name_bytes + 3) / 4 * 4);
        struct dwarf_cursor value = cursor_take(&cursor, (value_bytes + 3) / 4 * 4);
        if (!cursor.failed && type == NT_GNU_BUILD_ID && name_bytes == sizeof "GNU" &&
            memcmp((const void *)name.at, "GNU", sizeof "GNU") == 0)
            return (struct address_range){value.at, value.at + (uintptr_t)value_bytes};
    }
    return (struct address_range){0};
}

static struct address_range build_id_of(struct program_headers headers)
{
    struct address_range found = {0};
    for (size_t i = 0; i < headers.count && !found.start; i++) {
        struct address_range notes = range_of(headers, i);
        if (headers.list[i].p_type == PT_NOTE && range_holds(readable_around(headers, notes.start),
                                                             notes.start, notes.end - notes.start))
            found = build_id_among(notes);
    }
    return found;
}

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

static uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = mix(hash, ((const unsigned char *)bytes)[i]);
    return hash;
}

/* The same only for the same file at the same address. */
static uint64_t fingerprint_of(const struct dl_find_object *object, struct address_range build_id)
{
    const struct link_map *map = object->dlfo_link_map;
    uint64_t hash = mix(mix(1, map->l_addr), (uintptr_t)map->l_ld);
    hash = mix(hash, (uintptr_t)object->dlfo_eh_frame);
    hash = hash_bytes(hash, map->l_name, strlen(map->l_name));
    return hash_bytes(hash, (const void *)build_id.start, build_id.end - build_id.start);
}

static void describe(struct code_module *module, const struct dl_find_object *object)
{
    struct program_headers headers = headers_of(object);
    module->id = atomic_fetch_add(&last_id, 1) + 1;
    module->bias = headers.bias;
    module->first_mapping = first_mapping(headers);
    module->is_own = readable_around(headers, (uintptr_t)&no_module).start != 0;

    uintptr_t header = (uintptr_t)object->dlfo_eh_frame;
    struct address_range from_header = {header, readable_around(headers, header).end};
    if (eh_table_open(&module->unwind, from_header))
        module->unwind.frames = readable_around(headers, module->unwind.frames_start);
}

/* Two threads may add the same module at once, which costs only a second id. */
static struct code_module *find_or_add(const struct dl_find_object *object)
{
    struct address_range build_id = build_id_of(headers_of(object));
    uint64_t fingerprint = fingerprint_of(object, build_id);
    struct code_module *_Atomic *list = &known[fingerprint % COUNT(known)];
    for (struct code_module *module = atomic_load(list); module; module = module->next)
        if (module->fingerprint == fingerprint)
            return module;

    struct code_module *module = own_memory_take(sizeof *module);
    if (!module)
        return &no_module;
    describe(module, object);
    module->fingerprint = fingerprint;
    on_new_module(module, object->dlfo_link_map->l_name, build_id);
    module->next = atomic_load(list);
    while (!atomic_compare_exchange_weak(list, &module->next, module)) {
    }
    return module;
}

const struct code_module *module_at(uintptr_t address, uint64_t epoch)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0)
        return &no_module;
    struct code_module *module = find_or_add(&object);
    if (module != &no_module && epoch != EPOCH_UNSETTLED)
        atomic_store_explicit(&module->seen_in_epoch, epoch, memory_order_relaxed);
    return module;
}

void modules_reset(module_listener *listener)
{
    on_new_module = listener;
    for (size_t i = 0; i < COUNT(known); i++)
        known[i] = NULL;
    atomic_fetch_add(&module_unloads, ONE_MORE_BEGUN);
}
