#include "tracer/emit/unwind/module.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>

#include "tracer/emit/own_memory.h"
#include "tracer/emit/system.h"

#define ONE_MORE_BEGUN (UINT64_C(1) << 32)

_Atomic uint64_t module_unloads = ONE_MORE_BEGUN;

static struct module *_Atomic known[256];
static _Atomic uint32_t last_id;
static struct module no_module;

struct segments {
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
    atomic_fetch_sub(&module_unloads, 1);
}

static struct segments segments_of(const struct dl_find_object *object)
{
    const struct link_map *map = object->dlfo_link_map;
    struct segments segments = {.bias = map->l_addr};
    const ElfW(Ehdr) *header = object->dlfo_map_start;
    if (!map->l_prev && !map->l_name[0]) {
        /* The loader may report only one segment of the executable, and not its first. */
        segments.list = (const ElfW(Phdr) *)getauxval(AT_PHDR);
        segments.count = getauxval(AT_PHNUM);
    } else if (memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
               header->e_phoff + header->e_phnum * sizeof(ElfW(Phdr)) <= MIN_PAGE) {
        segments.list = (const ElfW(Phdr) *)((const char *)header + header->e_phoff);
        segments.count = header->e_phnum;
    }
    return segments;
}

static struct span span_of(struct segments segments, size_t index)
{
    uintptr_t start = segments.bias + segments.list[index].p_vaddr;
    return (struct span){start, start + segments.list[index].p_memsz};
}

static struct span readable_around(struct segments segments, uintptr_t address)
{
    for (size_t i = 0; i < segments.count; i++)
        if (segments.list[i].p_type == PT_LOAD && (segments.list[i].p_flags & PF_R) &&
            span_holds(span_of(segments, i), address, 1))
            return span_of(segments, i);
    return (struct span){0};
}

static struct span first_mapping(struct segments segments)
{
    uintptr_t in_page = getauxval(AT_PAGESZ) - 1;
    for (size_t i = 0; i < segments.count; i++) {
        if (segments.list[i].p_type != PT_LOAD)
            continue;
        uintptr_t start = span_of(segments, i).start;
        return (struct span){start & ~in_page,
                             (start + segments.list[i].p_filesz + in_page) & ~in_page};
    }
    return (struct span){segments.bias, segments.bias};
}

static struct span build_id_among(struct span notes)
{
    struct cursor cursor = cursor_in(notes, notes.start);
    while (cursor_has_more(&cursor)) {
        uint64_t name_bytes = cursor_unsigned(&cursor, 4);
        uint64_t value_bytes = cursor_unsigned(&cursor, 4);
        uint64_t type = cursor_unsigned(&cursor, 4);
        struct cursor name = cursor_take(&cursor, (name_bytes + 3) / 4 * 4);
        struct cursor value = cursor_take(&cursor, (value_bytes + 3) / 4 * 4);
        if (!cursor.failed && type == NT_GNU_BUILD_ID && name_bytes == sizeof "GNU" &&
            memcmp((const void *)name.at, "GNU", sizeof "GNU") == 0)
            return (struct span){value.at, value.at + (uintptr_t)value_bytes};
    }
    return (struct span){0};
}

static struct span build_id_of(struct segments segments)
{
    struct span found = {0};
    for (size_t i = 0; i < segments.count && !found.start; i++) {
        struct span notes = span_of(segments, i);
        if (segments.list[i].p_type == PT_NOTE && span_holds(readable_around(segments, notes.start),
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
static uint64_t fingerprint_of(const struct dl_find_object *object, struct span build_id)
{
    const struct link_map *map = object->dlfo_link_map;
    uint64_t hash = mix(mix(1, map->l_addr), (uintptr_t)map->l_ld);
    hash = mix(hash, (uintptr_t)object->dlfo_eh_frame);
    hash = hash_bytes(hash, map->l_name, strlen(map->l_name));
    return hash_bytes(hash, (const void *)build_id.start, build_id.end - build_id.start);
}

static void describe(struct module *module, const struct dl_find_object *object)
{
    struct segments segments = segments_of(object);
    module->id = atomic_fetch_add(&last_id, 1) + 1;
    module->bias = segments.bias;
    module->first_mapping = first_mapping(segments);
    module->is_own = readable_around(segments, (uintptr_t)&no_module).start != 0;

    uintptr_t header = (uintptr_t)object->dlfo_eh_frame;
    struct span from_header = {header, readable_around(segments, header).end};
    if (eh_table_open(&module->unwind, from_header))
        module->unwind.frames = readable_around(segments, module->unwind.frames_start);
}

/* Two threads may add the same module at once, which costs only a second id. */
static struct module *find_or_add(const struct dl_find_object *object)
{
    struct span build_id = build_id_of(segments_of(object));
    uint64_t fingerprint = fingerprint_of(object, build_id);
    struct module *_Atomic *list = &known[fingerprint % COUNT(known)];
    for (struct module *module = atomic_load(list); module; module = module->next)
        if (module->fingerprint == fingerprint)
            return module;

    struct module *module = own_memory_take(sizeof *module);
    if (!module)
        return &no_module;
    describe(module, object);
    module->fingerprint = fingerprint;
    announce_module(module, object->dlfo_link_map->l_name, build_id);
    module->next = atomic_load(list);
    while (!atomic_compare_exchange_weak(list, &module->next, module)) {
    }
    return module;
}

const struct module *module_at(uintptr_t address, uint64_t epoch)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0)
        return &no_module;
    struct module *module = find_or_add(&object);
    if (module != &no_module && epoch != EPOCH_UNSETTLED)
        atomic_store_explicit(&module->seen_in_epoch, epoch, memory_order_relaxed);
    return module;
}

void modules_forget(void)
{
    for (size_t i = 0; i < COUNT(known); i++)
        known[i] = NULL;
    atomic_fetch_add(&module_unloads, ONE_MORE_BEGUN);
}
