#include "tracer/symbols/catalog.h"

#include <string.h>

#include "tracer/symbols/elf_symbols.h"
#include "tracer/symbols/search.h"

/* Without a build ID, only the file's own identity tells two builds at one path apart. */
static uint64_t module_key(const struct module *module)
{
    uint64_t key = hash_step(hash_step(0, module->path), module->build_id);
    if (!module->build_id && module->binary.elf) {
        const struct stat *status = &module->binary.status;
        key = hash_step(hash_step(key, status->st_ino), (uint64_t)status->st_size);
        key = hash_step(hash_step(key, (uint64_t)status->st_mtim.tv_sec),
                        (uint64_t)status->st_mtim.tv_nsec);
    }
    return key | 1;
}

uint32_t catalog_add_module(struct catalog *catalog, const char *path, const char *build_id,
                            struct elf_file *binary)
{
    struct module module = {.path = strings_intern(&catalog->strings, path),
                            .build_id = strings_intern(&catalog->strings, build_id),
                            .binary = *binary};
    uint64_t *id = map_at(&catalog->module_ids, module_key(&module));
    if (*id) {
        elf_file_close(binary);
    } else {
        *vector_add(&catalog->modules) = module;
        *id = catalog->modules.count;
    }
    return (uint32_t)*id;
}

uint32_t catalog_add_location(struct catalog *catalog, uint32_t module, uint64_t address)
{
    for (uint64_t key = hash_step(hash_step(0, module), address);; key = hash_step(key, 0)) {
        uint64_t *id = map_at(&catalog->location_ids, key | 1);
        if (!*id) {
            *vector_add(&catalog->locations) =
                (struct location){.address = address, .module = module};
            *id = catalog->locations.count;
        }
        const struct location *found = catalog_location(catalog, (uint32_t)*id);
        if (found->module == module && found->address == address && !found->kind)
            return (uint32_t)*id;
    }
}

static bool is_c_library(const char *path)
{
    const char *name = basename(path);
    return strncmp(name, "libc.so", 7) == 0 || strncmp(name, "ld-linux", 8) == 0;
}

static void close_files(struct module *module)
{
    debug_info_close(module->debug_info);
    module->debug_info = NULL;
    elf_file_close(&module->binary);
    elf_file_close(&module->separate);
    elf_file_close(&module->embedded);
    elf_file_close(&module->supplement);
    module->missing_file = 0;
}

static bool files_are_intact(const struct module *module)
{
    return elf_file_is_intact(&module->binary) && elf_file_is_intact(&module->separate) &&
           elf_file_is_intact(&module->supplement) && debug_info_is_intact(module->debug_info);
}

static void open_debug_info(struct catalog *catalog, struct module *module)
{
    const struct elf_file *dwarf = module_dwarf_file(module);
    if (!elf_file_has_dwarf(dwarf))
        return;
    char build_id[BUILD_ID_TEXT];
    char *path = module->supplement.elf ? NULL : elf_file_supplement(dwarf, build_id);
    if (path && !find_supplement(&module->supplement, dwarf, path, build_id))
        module->missing_file = strings_intern(&catalog->strings, path);
    free(path);
    module->debug_info = debug_info_open(
        &(struct debug_files){&module->binary, dwarf, &module->supplement, catalog->offers});
    if (!module->debug_info)
        module->missing_file = strings_intern(&catalog->strings, dwarf->path);
}

static void prepare(struct catalog *catalog, struct module *module)
{
    if (!files_are_intact(module)) {
        close_files(module);
        module->is_prepared = false;
    }
    if (module->is_prepared)
        return;
    module->is_prepared = true;
    const char *path = strings_text(&catalog->strings, module->path);
    const char *build_id = strings_text(&catalog->strings, module->build_id);
    if (!module->binary.elf && *build_id)
        elf_file_open(&module->binary, path, build_id);
    if (!elf_file_has_dwarf(&module->binary) &&
        !find_debug_file(&module->separate, &module->binary, build_id) &&
        !elf_file_open_embedded(&module->embedded, &module->binary))
        elf_file_open_embedded(&module->embedded, &module->separate);
    if (catalog->is_thorough || !is_c_library(path))
        open_debug_info(catalog, module);
}

static uint32_t intern_owned(struct catalog *catalog, char *text)
{
    uint32_t id = strings_intern(&catalog->strings, text);
    free(text);
    return id;
}

/* Demangling is slow, and the same few templates are inlined all over a program. */
static uint32_t function_of(struct catalog *catalog, struct map *seen, const char *name)
{
    if (!name)
        return 0;
    uint64_t *id = map_at(seen, (uintptr_t)name);
    if (!*id)
        *id = intern_owned(catalog, readable_name(name));
    return (uint32_t)*id;
}

static uint32_t file_of(struct catalog *catalog, const struct source_frame *frame)
{
    if (!frame->file)
        return 0;
    bool is_relative = frame->file[0] != '/' && frame->directory && frame->directory[0] == '/';
    char *path =
        is_relative ? format_text("%s/%s", frame->directory, frame->file) : copy_text(frame->file);
    for (char *dot; (dot = strstr(path, "/./"));)
        memmove(dot, dot + 2, strlen(dot + 2) + 1);
    return intern_owned(catalog, path);
}

static void name_location(struct catalog *catalog, const struct module *module, struct map *seen,
                          const struct lookup *lookup)
{
    struct source_frames found;
    debug_info_find(module->debug_info, lookup->address, &found);
    struct source_frame *frames = found.items;
    size_t count = found.count;
    if (count == 0 && lookup->symbol)
        frames[count++] = (struct source_frame){0};
    if (count && lookup->symbol) {
        /* DWARF has no linkage name for a local C++ function, but the symbol is qualified. */
        struct source_frame *real = &frames[count - 1];
        if (!real->name || (!real->is_linkage_name && strncmp(lookup->symbol, "_Z", 2) == 0))
            real->name = lookup->symbol;
    }
    struct location *location = catalog_location(catalog, lookup->location);
    location->first_symbol = (uint32_t)catalog->symbols.count;
    location->symbol_count = (uint16_t)count;
    location->missing_file = found.missing_file
                                 ? strings_intern(&catalog->strings, found.missing_file)
                                 : module->missing_file;
    for (size_t i = 0; i < count; i++) {
        struct symbol symbol = {function_of(catalog, seen, frames[i].name),
                                file_of(catalog, &frames[i]), frames[i].line};
        *vector_add(&catalog->symbols) = symbol;
    }
}

static void resolve_in_module(struct catalog *catalog, struct module *module,
                              struct lookup *lookups, size_t count)
{
    prepare(catalog, module);
    elf_symbols_find(&module->binary, lookups, count);
    elf_symbols_find(&module->separate, lookups, count);
    elf_symbols_find(&module->embedded, lookups, count);
    struct map seen = {0};
    for (size_t i = 0; i < count; i++)
        name_location(catalog, module, &seen, &lookups[i]);
    map_free(&seen);
}

static uint32_t module_of(const struct catalog *catalog, const struct lookup *lookup)
{
    return catalog_location(catalog, lookup->location)->module;
}

static int by_module_and_address(const void *left, const void *right, void *catalog)
{
    const struct lookup *a = left, *b = right;
    if (module_of(catalog, a) != module_of(catalog, b))
        return module_of(catalog, a) < module_of(catalog, b) ? -1 : 1;
    return (a->address > b->address) - (a->address < b->address);
}

void catalog_resolve(struct catalog *catalog, const uint32_t *locations, size_t count)
{
    struct lookup *lookups = allocate_zeroed(count, sizeof *lookups);
    size_t wanted = 0;
    for (size_t i = 0; i < count; i++) {
        struct location *location = catalog_location(catalog, locations[i]);
        if (location->module && !location->is_resolved)
            lookups[wanted++] = (struct lookup){location->address, locations[i], NULL};
        location->is_resolved = true;
    }
    qsort_r(lookups, wanted, sizeof *lookups, by_module_and_address, catalog);
    for (size_t start = 0, end = 0; start < wanted; start = end) {
        uint32_t module = module_of(catalog, &lookups[start]);
        while (end < wanted && module_of(catalog, &lookups[end]) == module)
            end++;
        resolve_in_module(catalog, catalog_module(catalog, module), lookups + start, end - start);
    }
    free(lookups);
}

void catalog_free(struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->modules.count; i++)
        close_files(&catalog->modules.items[i]);
    vector_free(&catalog->modules);
    vector_free(&catalog->locations);
    vector_free(&catalog->symbols);
    map_free(&catalog->module_ids);
    map_free(&catalog->location_ids);
    strings_free(&catalog->strings);
}
