#include "tracer/symbols/name_tables.h"

#include <string.h>

#include "libbfm/assert.h"

/* Gives `id` the next number unless it has one, and says whether it is new. */
static bool number(struct numbering *numbering, uint32_t id)
{
    if (id == 0 || sparse_get(&numbering->ids, id))
        return false;
    *sparse_at(&numbering->ids, id) = ++numbering->count;
    return true;
}

static uint32_t string_id(struct name_tables *names, struct encoder *encoder, uint32_t string)
{
    if (number(&names->strings, string)) {
        const char *text = strings_text(&names->catalog->strings, string);
        ADD_ROW(encoder, TABLE_STRINGS, .text = encoder_text(encoder, text, strlen(text)));
    }
    return sparse_get(&names->strings.ids, string);
}

static uint32_t module_id(struct name_tables *names, struct encoder *encoder, uint32_t id)
{
    if (number(&names->modules, id)) {
        const struct module *module = catalog_module(names->catalog, id);
        uint32_t path = string_id(names, encoder, module->path);
        ADD_ROW(encoder, TABLE_MODULES, .path = path,
                .build_id = string_id(names, encoder, module->build_id));
    }
    return sparse_get(&names->modules.ids, id);
}

uint32_t name_tables_location(struct name_tables *names, uint32_t location)
{
    ASSERT(location <= names->catalog->locations.count);
    if (number(&names->locations, location))
        *vector_add(&names->new_locations) = location;
    return sparse_get(&names->locations.ids, location);
}

void name_tables_add_symbols(struct name_tables *names, struct encoder *encoder, uint32_t location,
                             uint32_t id)
{
    const struct location *resolved = catalog_location(names->catalog, location);
    for (uint32_t i = 0; i < resolved->symbol_count; i++) {
        struct symbol symbol = names->catalog->symbols.items[resolved->first_symbol + i];
        uint32_t function = string_id(names, encoder, symbol.function);
        uint32_t file = string_id(names, encoder, symbol.file);
        ADD_ROW(encoder, TABLE_SYMBOLS, .location = id, .function = function, .file = file,
                .line = symbol.line,
                .missing_file = string_id(names, encoder, resolved->missing_file));
    }
}

static void write_names(struct name_tables *names, struct output *output)
{
    struct encoder *encoder = &output->encoder;
    size_t kept_texts = encoder->texts.count;
    if (names->new_locations.count)
        catalog_resolve(names->catalog, names->new_locations.items, names->new_locations.count);
    for (size_t i = 0; i < names->new_locations.count; i++) {
        uint32_t id = names->new_locations.items[i];
        const struct location *location = catalog_location(names->catalog, id);
        ADD_ROW(encoder, TABLE_LOCATIONS, .module = module_id(names, encoder, location->module),
                .address = location->address, .kind = location->kind);
        name_tables_add_symbols(names, encoder, id, names->locations.ids.items[id]);
        if (encoder->is_full) {
            output_write_chunk(output, TABLE_STRINGS, TABLE_SYMBOLS);
            encoder->texts.count = kept_texts;
            encoder->is_full = false;
        }
    }
    names->new_locations.count = 0;
    output_write_chunk(output, TABLE_STRINGS, TABLE_SYMBOLS);
}

void name_tables_end_chunk(struct name_tables *names, struct output *output)
{
    write_names(names, output);
    output_write_chunk(output, TABLE_INFO, TABLE_COUNT - 1);
    encoder_clear(&output->encoder);
}

void name_tables_free(struct name_tables *names)
{
    sparse_free(&names->locations.ids);
    sparse_free(&names->modules.ids);
    sparse_free(&names->strings.ids);
    vector_free(&names->new_locations);
}
