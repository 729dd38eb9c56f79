/* Names for the locations that lie in no module, from the perf map of the traced process.
 *
 * A location becomes a named frame as soon as the map covers it, and another one when other code
 * takes its place. One that chains have used before it had a name is named in the catalog. */
#include <stdio.h>

#include "tracer/common/clock.h"
#include "tracer/common/jit.h"
#include "tracer/ledger/state.h"
#include "tracer/symbols/jit_name.h"

#define SHORTEST_REST (10 * MILLISECOND)
#define REST_PER_WORK 50 /* so that following a busy map takes 2% of a core */

static void read_map(struct ledger *ledger)
{
    struct jit_code *code = &ledger->jit_code;
    if (!code->map.is_open) {
        char path[64];
        (void)snprintf(path, sizeof path, PERF_MAP_PATH, ledger->identity.image.pid);
        perf_map_open(&code->map, path, ledger->identity.start_unix_us);
    }
    code->has_news |= perf_map_update(&code->map);
}

/* `location` is what the site has meant so far, or 0. Returns what it means now. */
static uint32_t name_site(struct ledger *ledger, struct jit_site *site, uint32_t location)
{
    const struct code_piece *piece = perf_map_find(&ledger->jit_code.map, site->address);
    if (!piece || memcmp(piece, &site->piece, sizeof *piece) == 0)
        return location;
    site->piece = *piece;
    char text[PERF_MAP_LINE_BYTES];
    perf_map_read_name(&ledger->jit_code.map, piece, text);
    struct jit_name name = jit_name_parse(text);
    struct catalog *catalog = &ledger->catalog;
    uint32_t named =
        catalog_add_named(catalog, WIRE_FRAME_JIT, name.function, name.file, name.line);
    if (!location || catalog_location(catalog, location)->kind != WIRE_FRAME_NATIVE)
        return named;
    catalog_name_like(catalog, location, named);
    return location;
}

uint32_t jit_code_add(struct ledger *ledger, uint32_t id, uint64_t address)
{
    read_map(ledger);
    struct jit_site *site = vector_add(&ledger->jit_code.sites);
    *site = (struct jit_site){.address = address, .id = id};
    uint32_t location = name_site(ledger, site, 0);
    return location ? location : catalog_add_location(&ledger->catalog, 0, address);
}

void jit_code_update(struct ledger *ledger)
{
    struct jit_code *code = &ledger->jit_code;
    if (code->sites.count > 0)
        read_map(ledger);
    for (size_t i = 0; code->has_news && i < code->sites.count; i++) {
        uint32_t *location = sparse_at(&ledger->locations.ids, code->sites.items[i].id);
        *location = name_site(ledger, &code->sites.items[i], *location);
    }
    code->has_news = false;
}

void jit_code_follow(struct ledger *ledger)
{
    struct jit_code *code = &ledger->jit_code;
    uint64_t start = code->sites.count > 0 ? monotonic_ns() : 0;
    if (start <= code->next_ns)
        return;
    jit_code_update(ledger);
    uint64_t end = monotonic_ns();
    code->next_ns = end + MAX_OF(SHORTEST_REST, (end - start) * REST_PER_WORK);
}

void jit_code_free(struct jit_code *code)
{
    perf_map_close(&code->map);
    vector_free(&code->sites);
}
