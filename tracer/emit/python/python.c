#include "tracer/emit/python/python.h"

#include "tracer/emit/base/settings.h"
#include "tracer/emit/events/announce.h"
#include "tracer/emit/python/allocator.h"
#include "tracer/emit/python/code.h"
#include "tracer/emit/python/free_lists.h"
#include "tracer/emit/python/merge.h"
#include "tracer/emit/scan/search.h"

static _Atomic bool has_found_python;
static _Atomic uint64_t own_fingerprint; /* of the interpreter's module, once a chain has met it */
static uintptr_t string_type;

/* From 3.12 a name is interned for good, by a count that never falls. A shutdown drops the table of
 * these strings, and leaves them. */
static bool is_immortal_string(struct address_range block)
{
    return block.end - block.start > STRING_STATE && int_at(block.start, 0) < 0 &&
           word_at(block.start, OBJECT_TYPE) == string_type;
}

static void on_location(uint32_t id, const struct code_module *module, uintptr_t address)
{
    if (!own_fingerprint && module->id && module->bias == interpreter.exports.bias)
        own_fingerprint = module->fingerprint;
    if (module->id && module->fingerprint == own_fingerprint)
        merge_note_own_location(id, address);
}

/* True if the module at `address` is the first Python of this process, and is now followed. */
static bool adopt(uintptr_t address, bool can_be_unloaded)
{
    struct exports exports;
    const char *version = exports_open(&exports, address) ? interpreter_version(&exports) : NULL;
    if (!version || atomic_exchange(&has_found_python, true))
        return false;
    if (!interpreter_adopt(&exports))
        return false;
    if (!merge_prepare() || !code_prepare())
        return false;
    interpreter.can_be_unloaded = can_be_unloaded;
    free_lists_bypass();
    string_type = interpreter_type("PyUnicode_Type").start;
    is_immortal = is_immortal_string;
    announce_locations_to(on_location);
    atomic_store(&edit_chain, merge_python_frames);
    return true;
}

/* A library that is loaded later is first met in a chain, when it has begun to allocate. */
static void on_module(const struct code_module *module)
{
    if (!has_found_python && adopt(module->first_mapping.start, true))
        allocator_divert();
}

static int consider(struct dl_phdr_info *module, size_t bytes, void *unused)
{
    (void)bytes;
    (void)unused;
    for (size_t i = 0; i < module->dlpi_phnum; i++)
        if (module->dlpi_phdr[i].p_type == PT_DYNAMIC &&
            adopt(module->dlpi_addr + module->dlpi_phdr[i].p_vaddr, false))
            allocator_replace();
    return has_found_python;
}

void python_install(void)
{
    if (settings.without_python)
        return;
    dl_iterate_phdr(consider, NULL);
    announce_modules_to(on_module);
}
