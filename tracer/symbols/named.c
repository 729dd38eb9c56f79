/* The catalog's named frames. */
#include <string.h>

#include "tracer/symbols/catalog.h"

#define MOST_NAMED_BYTES ((size_t)64 << 20)
#define BYTES_OF_ENTRIES 128 /* about what a frame takes in the vectors and maps */

static uint64_t key_of(enum wire_frame_kind kind, const char *function, const char *file,
                       uint32_t line)
{
    uint64_t key = hash_step(hash_step(kind, hash_text(function)), hash_text(file));
    return hash_step(key, line) | 1;
}

static uint32_t intern(struct catalog *catalog, const char *text)
{
    size_t before = catalog->strings.texts.count;
    uint32_t id = strings_intern(&catalog->strings, text);
    catalog->named_bytes += id > before ? strlen(text) : 0;
    return id;
}

static uint32_t find_or_add(struct catalog *catalog, enum wire_frame_kind kind,
                            const char *function, const char *file, uint32_t line)
{
    uint64_t *id = map_at(&catalog->location_ids, key_of(kind, function, file, line));
    if (*id)
        return (uint32_t)*id;
    struct symbol symbol = {intern(catalog, function), intern(catalog, file), line};
    *vector_add(&catalog->locations) =
        (struct location){.first_symbol = (uint32_t)catalog->symbols.count,
                          .symbol_count = 1,
                          .is_resolved = true,
                          .kind = (uint8_t)kind};
    *vector_add(&catalog->symbols) = symbol;
    catalog->named_bytes += BYTES_OF_ENTRIES;
    *id = catalog->locations.count;
    return (uint32_t)*id;
}

uint32_t catalog_add_named(struct catalog *catalog, enum wire_frame_kind kind, const char *function,
                           const char *file, uint32_t line)
{
    if (catalog->named_bytes >= MOST_NAMED_BYTES &&
        !map_find(&catalog->location_ids, key_of(kind, function, file, line)))
        return find_or_add(catalog, kind, WIRE_OTHER_NAMES, "", 0);
    return find_or_add(catalog, kind, function, file, line);
}

void catalog_name_like(struct catalog *catalog, uint32_t location, uint32_t named)
{
    catalog->version += catalog_location(catalog, location)->is_resolved;
    *catalog_location(catalog, location) = *catalog_location(catalog, named);
}
