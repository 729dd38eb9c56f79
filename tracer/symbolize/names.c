#include "tracer/symbolize/names.h"

#include <string.h>

#include "tracer/common/containers/bitset.h"
#include "tracer/symbols/search.h"

/* A small file can inflate to much, so what is kept of it has limits. */
#define MOST_ITEMS      ((size_t)1 << 23)
#define MOST_MODULES    ((size_t)1 << 14)
#define MOST_TEXT_BYTES ((size_t)1 << 30)

#define CATALOG_ID(ids, id) ((id)-1 < (ids).count ? (ids).items[(id)-1] : 0)

static void read_strings(struct names *names, const struct table_view *table)
{
    char **texts = read_texts(table, COLUMN(TABLE_STRINGS, text));
    for (size_t i = 0; i < table->rows; i++)
        *vector_add(&names->strings) = strings_intern(&names->catalog.strings, texts[i]);
    names->text_bytes += table->columns[COLUMN(TABLE_STRINGS, text)].size;
    free(texts);
}

static void read_modules(struct names *names, const struct table_view *table)
{
    const struct strings *strings = &names->catalog.strings;
    uint64_t *paths = read_integers(table, COLUMN(TABLE_MODULES, path));
    uint64_t *build_ids = read_integers(table, COLUMN(TABLE_MODULES, build_id));
    for (size_t i = 0; i < table->rows; i++) {
        const char *build_id = strings_text(strings, CATALOG_ID(names->strings, build_ids[i]));
        bool is_hexadecimal = !build_id[strspn(build_id, "0123456789abcdef")];
        *vector_add(&names->modules) = catalog_add_module(
            &names->catalog, strings_text(strings, CATALOG_ID(names->strings, paths[i])),
            is_hexadecimal ? build_id : "", &(struct elf_file){0});
    }
    free(paths);
    free(build_ids);
}

static void read_locations(struct names *names, const struct table_view *table)
{
    uint64_t *modules = read_integers(table, COLUMN(TABLE_LOCATIONS, module));
    uint64_t *addresses = read_integers(table, COLUMN(TABLE_LOCATIONS, address));
    for (size_t i = 0; i < table->rows; i++)
        *vector_add(&names->locations) = (struct named_location){
            .location = catalog_add_location(&names->catalog,
                                             CATALOG_ID(names->modules, modules[i]), addresses[i])};
    free(modules);
    free(addresses);
}

static unsigned detail_of(uint64_t function, uint64_t line, uint64_t missing_file)
{
    return (function ? HAS_FUNCTION : 0) | (line ? HAS_LINE : 0) |
           (missing_file ? 0 : HAS_ITS_FILES);
}

/* Debug information that lacks a file still tells more than symbols alone. */
static bool is_better(unsigned detail, unsigned before)
{
    return (detail & ~before) && !(before & ~detail & (HAS_FUNCTION | HAS_LINE));
}

static void read_symbols(struct names *names, const struct table_view *table)
{
    uint64_t *ids = read_integers(table, COLUMN(TABLE_SYMBOLS, location));
    uint64_t *functions = read_integers(table, COLUMN(TABLE_SYMBOLS, function));
    uint64_t *lines = read_integers(table, COLUMN(TABLE_SYMBOLS, line));
    uint64_t *missing_files = read_integers(table, COLUMN(TABLE_SYMBOLS, missing_file));
    for (size_t i = 0; i < table->rows; i++) {
        if (ids[i] - 1 >= names->locations.count)
            continue;
        struct named_location *named = &names->locations.items[ids[i] - 1];
        if (named->chunk != table->chunk)
            named->detail = 0;
        named->chunk = table->chunk;
        named->detail |= detail_of(functions[i], lines[i], missing_files[i]);
    }
    free(ids);
    free(functions);
    free(lines);
    free(missing_files);
}

void names_read(const struct table_view *table, void *context)
{
    struct names *names = context;
    names->is_too_large |=
        names->strings.count > MOST_ITEMS || names->locations.count > MOST_ITEMS ||
        names->text_bytes > MOST_TEXT_BYTES ||
        (table->kind == TABLE_MODULES && names->modules.count + table->rows > MOST_MODULES);
    if (names->is_too_large)
        return;
    if (table->kind == TABLE_STRINGS)
        read_strings(names, table);
    else if (table->kind == TABLE_MODULES)
        read_modules(names, table);
    else if (table->kind == TABLE_LOCATIONS)
        read_locations(names, table);
    else if (table->kind == TABLE_SYMBOLS)
        read_symbols(names, table);
}

size_t names_lacking(const struct names *names, uint32_t module, enum detail detail)
{
    size_t count = 0;
    for (size_t i = 0; i < names->locations.count; i++) {
        const struct named_location *named = &names->locations.items[i];
        count += !(named->detail & detail) &&
                 catalog_location(&names->catalog, named->location)->module == module;
    }
    return count;
}

const char *names_missing_file(const struct names *names, uint32_t module)
{
    const struct catalog *catalog = &names->catalog;
    for (size_t i = 0; i < catalog->locations.count; i++) {
        const struct location *location = &catalog->locations.items[i];
        if (location->module == module && location->missing_file)
            return strings_text(&catalog->strings, location->missing_file);
    }
    return NULL;
}

static void open_debug_file(struct sources *sources, struct module *module, const char *build_id)
{
    struct elf_file *best = &module->separate, file;
    if (sources_find_local(sources, build_id, &file))
        keep_better_file(best, &file);
    if (!find_debug_file(best, &module->binary, build_id) &&
        sources_download(sources, build_id, &file))
        keep_better_file(best, &file);
}

static void open_supplement(struct sources *sources, struct module *module)
{
    const struct elf_file *dwarf = module_dwarf_file(module);
    char build_id[BUILD_ID_TEXT];
    char *path = elf_file_supplement(dwarf, build_id);
    if (path && !sources_find_local(sources, build_id, &module->supplement) &&
        !find_supplement(&module->supplement, dwarf, path, build_id))
        sources_download(sources, build_id, &module->supplement);
    free(path);
}

/* Without a build ID nothing shows that a file is the one that ran, so none is opened. */
static void open_files(struct names *names, struct sources *sources, struct module *module)
{
    const char *build_id = strings_text(&names->catalog.strings, module->build_id);
    if (!*build_id)
        return;
    elf_file_open(&module->binary, strings_text(&names->catalog.strings, module->path), build_id);
    if (!elf_file_has_dwarf(&module->binary))
        open_debug_file(sources, module, build_id);
    open_supplement(sources, module);
}

static void resolve(struct names *names, struct sources *sources)
{
    struct catalog *catalog = &names->catalog;
    struct bitset modules = {0};
    VECTOR(uint32_t) wanted = {0};
    for (size_t i = 0; i < names->locations.count; i++) {
        const struct named_location *named = &names->locations.items[i];
        uint32_t module = catalog_location(catalog, named->location)->module;
        if (module && named->detail != HAS_ALL) {
            bitset_add(&modules, module);
            *vector_add(&wanted) = named->location;
        }
    }
    BITSET_FOR_EACH (module, &modules)
        open_files(names, sources, catalog_module(catalog, module));
    catalog->is_thorough = true;
    catalog->offers = sources_split_offers(sources);
    catalog_resolve(catalog, wanted.items, wanted.count);
    bitset_free(&modules);
    vector_free(&wanted);
}

size_t names_improve(struct names *names, struct sources *sources, struct output *output)
{
    resolve(names, sources);
    struct name_tables tables = {.catalog = &names->catalog,
                                 .strings.count = (uint32_t)names->strings.count};
    size_t improved = 0;
    for (size_t i = 0; i < names->locations.count; i++) {
        struct named_location *named = &names->locations.items[i];
        const struct location *location = catalog_location(&names->catalog, named->location);
        unsigned detail = 0;
        for (uint32_t j = 0; j < location->symbol_count; j++) {
            struct symbol symbol = names->catalog.symbols.items[location->first_symbol + j];
            detail |= detail_of(symbol.function, symbol.line, location->missing_file);
        }
        if (!is_better(detail, named->detail))
            continue;
        named->detail = detail;
        name_tables_add_symbols(&tables, &output->encoder, named->location, (uint32_t)i + 1);
        if (output->encoder.is_full)
            name_tables_end_chunk(&tables, output);
        improved++;
    }
    name_tables_end_chunk(&tables, output);
    name_tables_free(&tables);
    return improved;
}

void names_free(struct names *names)
{
    catalog_free(&names->catalog);
    vector_free(&names->strings);
    vector_free(&names->modules);
    vector_free(&names->locations);
}
