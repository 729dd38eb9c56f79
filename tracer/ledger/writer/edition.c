#include "tracer/ledger/writer/edition.h"

#include <errno.h>

#include "tracer/ledger/timelines/stand_ins.h"

/* A thorough compression is too slow for large frames, and too slow to set up for tiny ones. */
#define TINY_FRAME_CELLS  1000
#define SMALL_FRAME_CELLS 40000
#define THOROUGH_LEVEL    7
#define QUICK_LEVEL       1

static void put(struct edition *edition, const void *bytes, size_t count)
{
    edition->size += count;
    if (!edition->error && edition->size <= edition->budget &&
        !trace_file_append(&edition->file, bytes, count))
        edition->error = errno;
}

void edition_write_header(struct edition *edition)
{
    uint8_t header[TRACE_HEADER_BYTES] = TRACE_MAGIC;
    store_u32(header + TRACE_MAGIC_BYTES, TRACE_VERSION);
    put(edition, header, sizeof header);
}

static void write_tables(struct edition *edition, enum table_kind first, enum table_kind last)
{
    struct encoder *encoder = &edition->encoder;
    size_t cells[TABLE_COUNT], all_cells = 0;
    for (enum table_kind kind = first; kind <= last; kind++)
        all_cells += cells[kind] = encoder->tables[kind].cells.count;
    if (!all_cells)
        return;
    encoder->level = all_cells > TINY_FRAME_CELLS && all_cells <= SMALL_FRAME_CELLS ? THOROUGH_LEVEL
                                                                                    : QUICK_LEVEL;
    encoder_pack(encoder, first, last);
    put(edition, encoder->frame.items, encoder->frame.count);
    for (enum table_kind kind = first; kind <= last; kind++)
        edition->table_bytes[kind] += (uint64_t)encoder->frame.count * cells[kind] / all_cells;
}

/* Gives `id` the next number unless it has one, and says whether it is new. */
static bool number(struct numbering *numbering, uint32_t id)
{
    if (id == 0 || sparse_get(&numbering->ids, id))
        return false;
    *sparse_at(&numbering->ids, id) = ++numbering->count;
    return true;
}

static uint32_t string_id(struct edition *edition, uint32_t string)
{
    if (number(&edition->strings, string)) {
        const char *text = strings_text(&edition->catalog->strings, string);
        ADD_ROW(&edition->encoder, TABLE_STRINGS,
                encoder_text(&edition->encoder, text, strlen(text)));
    }
    return sparse_get(&edition->strings.ids, string);
}

static uint32_t module_id(struct edition *edition, uint32_t id)
{
    if (number(&edition->modules, id)) {
        const struct module *module = catalog_module(edition->catalog, id);
        uint32_t path = string_id(edition, module->path);
        ADD_ROW(&edition->encoder, TABLE_MODULES, path, string_id(edition, module->build_id));
    }
    return sparse_get(&edition->modules.ids, id);
}

static uint32_t location_id(struct edition *edition, uint32_t location)
{
    if (location == LOCATION_ANY)
        return 0;
    if (number(&edition->locations, location))
        *vector_add(&edition->new_locations) = location;
    return sparse_get(&edition->locations.ids, location);
}

void edition_add_symbols(struct edition *edition, uint32_t location, uint32_t id)
{
    const struct location *resolved = catalog_location(edition->catalog, location);
    for (uint32_t i = 0; i < resolved->symbol_count; i++) {
        struct symbol symbol = edition->catalog->symbols.items[resolved->first_symbol + i];
        uint32_t function = string_id(edition, symbol.function);
        ADD_ROW(&edition->encoder, TABLE_SYMBOLS, id, function, string_id(edition, symbol.file),
                symbol.line);
    }
}

static void write_names(struct edition *edition)
{
    struct encoder *encoder = &edition->encoder;
    size_t kept_texts = encoder->texts.count;
    if (edition->new_locations.count)
        catalog_resolve(edition->catalog, edition->new_locations.items,
                        edition->new_locations.count);
    for (size_t i = 0; i < edition->new_locations.count; i++) {
        uint32_t id = edition->new_locations.items[i];
        const struct location *location = catalog_location(edition->catalog, id);
        ADD_ROW(encoder, TABLE_LOCATIONS, module_id(edition, location->module), location->address);
        edition_add_symbols(edition, id, edition->locations.ids.items[id]);
        if (encoder->is_full) {
            write_tables(edition, TABLE_STRINGS, TABLE_SYMBOLS);
            encoder->texts.count = kept_texts;
            encoder->is_full = false;
        }
    }
    edition->new_locations.count = 0;
    write_tables(edition, TABLE_STRINGS, TABLE_SYMBOLS);
}

void edition_end_frame(struct edition *edition)
{
    write_names(edition);
    write_tables(edition, TABLE_INFO, TABLE_COUNT - 1);
    encoder_clear(&edition->encoder);
}

/* PATRICIA stores each distinct prefix once, so its words are the nodes of the trace's tree. This
 * steps to the chain that owns the node at `depth`, and gives that node's position. */
static uint32_t position_at(const struct edition *edition, struct patricia_parts *parts,
                            uint32_t depth)
{
    if (depth <= parts->shared)
        *parts = patricia_parts(edition->chains, parts->base);
    return parts->position + (depth - 1 - parts->shared);
}

bool edition_has_chain(const struct edition *edition, uint32_t chain)
{
    if (chain == CHAIN_TOTAL)
        return true;
    struct patricia_parts parts = patricia_parts(edition->chains, chain);
    uint32_t position = position_at(edition, &parts, parts.length);
    return sparse_get(&edition->nodes.ids, position) != 0;
}

uint32_t edition_chain(struct edition *edition, uint32_t chain)
{
    struct {
        uint32_t position, location;
    } missing[CHAIN_MAX_DEPTH];
    size_t count = 0;
    uint32_t node = 0;
    struct patricia_parts parts = patricia_parts(edition->chains, chain);
    for (uint32_t depth = parts.length; depth > 0 && !node; depth--) {
        uint32_t position = position_at(edition, &parts, depth);
        node = sparse_get(&edition->nodes.ids, position);
        if (!node) {
            missing[count].position = position;
            missing[count++].location = parts.words[position - parts.position];
        }
    }
    while (count-- > 0) {
        uint32_t parent = node;
        node = ++edition->nodes.count;
        *sparse_at(&edition->nodes.ids, missing[count].position) = node;
        ADD_ROW(&edition->encoder, TABLE_NODES, node - parent,
                location_id(edition, missing[count].location));
    }
    return node;
}

void edition_free(struct edition *edition)
{
    trace_file_close(&edition->file);
    encoder_free(&edition->encoder);
    sparse_free(&edition->nodes.ids);
    sparse_free(&edition->locations.ids);
    sparse_free(&edition->modules.ids);
    sparse_free(&edition->strings.ids);
    vector_free(&edition->new_locations);
    for (size_t i = 0; i < BOOK_COUNT; i++) {
        bitset_free(&edition->progress.in_latest[i]);
        bitset_free(&edition->progress.in_peak[i]);
    }
    map_free(&edition->progress.figures);
    *edition = (struct edition){0};
}
