/* The catalog numbers modules and code locations from 1, and finds their names when asked. */
#ifndef BFM_SYMBOLS_CATALOG_H
#define BFM_SYMBOLS_CATALOG_H

#include "tracer/common/wire.h"
#include "tracer/symbols/debug_info.h"
#include "tracer/symbols/strings.h"

struct module {
    uint32_t path, build_id; /* strings */
    struct elf_file binary;
    struct elf_file separate;   /* its debug file */
    struct elf_file embedded;   /* see elf_file_open_embedded */
    struct elf_file supplement; /* see elf_file_supplement */
    uint32_t missing_file;      /* a string: debug information that is absent or unreadable */
    bool is_prepared;
    struct debug_info *debug_info;
};

struct symbol {
    uint32_t function, file; /* strings */
    uint32_t line;
};

struct location {
    uint64_t address;
    uint32_t module;
    uint32_t first_symbol;
    uint32_t missing_file; /* as a module's */
    uint16_t symbol_count; /* the innermost comes first */
    bool is_resolved;
    uint8_t kind; /* an enum wire_frame_kind. A named frame has one symbol, and no module. */
};

struct catalog {
    struct strings strings;
    VECTOR(struct module) modules;
    VECTOR(struct location) locations;
    VECTOR(struct symbol) symbols;
    struct map module_ids, location_ids;
    size_t named_bytes; /* what the named frames take */
    uint64_t version;   /* raised when a location that may have been written changes */

    /* Also read the C library's lines, though inflating them outlasts many a program. */
    bool is_thorough;
    struct split_offers *offers; /* can be NULL */
};

/* Takes `binary` over, which need not be open. A module that is known already keeps its id. */
uint32_t catalog_add_module(struct catalog *catalog, const char *path, const char *build_id,
                            struct elf_file *binary);
uint32_t catalog_add_location(struct catalog *catalog, uint32_t module, uint64_t address);

/* A location that is known by its name. When those take too much memory, each new one is
 * WIRE_OTHER_NAMES. */
uint32_t catalog_add_named(struct catalog *catalog, enum wire_frame_kind kind, const char *function,
                           const char *file, uint32_t line);

/* Makes a location that has no module the same frame as a named one. */
void catalog_name_like(struct catalog *catalog, uint32_t location, uint32_t named);

/* Finds the symbols of those of these locations that have not been resolved yet. */
void catalog_resolve(struct catalog *catalog, const uint32_t *locations, size_t count);

void catalog_free(struct catalog *catalog);

static inline struct module *catalog_module(const struct catalog *catalog, uint32_t id)
{
    return &catalog->modules.items[id - 1];
}

/* The file that has its DWARF, if any has. */
static inline const struct elf_file *module_dwarf_file(const struct module *module)
{
    return elf_file_has_dwarf(&module->separate) ? &module->separate : &module->binary;
}

static inline struct location *catalog_location(const struct catalog *catalog, uint32_t id)
{
    return &catalog->locations.items[id - 1];
}

#endif
