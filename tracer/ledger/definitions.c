/* Modules and locations, from the traced process's numbers to the catalog's. */
#include "tracer/ledger/state.h"
#include "tracer/symbols/search.h"

#define MAX_UNUSED_IDS (UINT32_C(1) << 20)

static bool can_define(const struct translation *translation, uint32_t id)
{
    return id != 0 && id / 2 < translation->defined + (uint64_t)MAX_UNUSED_IDS;
}

static void define(struct translation *translation, uint32_t id, uint32_t meaning)
{
    *sparse_at(&translation->ids, id) = meaning;
    translation->defined++;
}

const char *define_module(struct ledger *ledger, const struct wire_module *event)
{
    if (!can_define(&ledger->modules, event->id) || !event_has_text(&event->event, event->path))
        return "a malformed module";
    char build_id[BUILD_ID_TEXT];
    format_build_id(build_id, event->build_id,
                    MIN_OF(event->build_id_bytes, sizeof event->build_id));
    const struct image *image = &ledger->identity.image;
    struct loaded_module loaded = {image->pid, image->executable, event->path, build_id,
                                   event->start};
    struct elf_file file;
    char *path = find_loaded_file(&file, &loaded);
    define(&ledger->modules, event->id,
           catalog_add_module(&ledger->catalog, path, build_id, &file));
    free(path);
    return NULL;
}

const char *define_location(struct ledger *ledger, const struct wire_location *event)
{
    if (!can_define(&ledger->locations, event->id))
        return "a malformed location";
    uint32_t module = sparse_get(&ledger->modules.ids, event->module);
    define(&ledger->locations, event->id,
           module ? catalog_add_location(&ledger->catalog, module, event->address)
                  : jit_code_add(ledger, event->id, event->address));
    return NULL;
}

const char *define_named(struct ledger *ledger, const struct wire_named *event)
{
    const char *function = event->texts;
    if (!can_define(&ledger->locations, event->id) || event->kind == WIRE_FRAME_NATIVE ||
        event->kind >= WIRE_FRAME_KINDS || !event_has_text(&event->event, function) ||
        !event_has_text(&event->event, function + strlen(function) + 1))
        return "a malformed named frame";
    define(&ledger->locations, event->id,
           catalog_add_named(&ledger->catalog, event->kind, function,
                             function + strlen(function) + 1, event->line));
    return NULL;
}
