#include "tests/tracer/emit/walks.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <unwind.h>

#include "tracer/emit/unwind/site.h"
#include "tracer/emit/unwind/unwinder.h"

static struct unwinder fast, full;
static uintptr_t calls[1 << 16]; /* by location */

static struct {
    uintptr_t calls[WIRE_MAX_DEPTH]; /* innermost first */
    unsigned depth;
    const void *main_function;
    bool has_main;
} expected;

static void ignore_module(const struct code_module *module, const char *path,
                          struct address_range build_id)
{
    (void)module, (void)path, (void)build_id;
}

static void note_location(uint32_t id, const struct code_module *module, uintptr_t address)
{
    (void)module;
    calls[id] = address;
}

__attribute__((constructor)) static void start(void)
{
    if (!sites_reset(ignore_module, note_location))
        abort();
    stack_prepare();
    unwinder_init(&fast);
    unwinder_init(&full);
}

static bool is_ours(uintptr_t address)
{
    struct dl_find_object own;
    return _dl_find_object(&fast, &own) == 0 && address >= (uintptr_t)own.dlfo_map_start &&
           address < (uintptr_t)own.dlfo_map_end;
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *context, void *unused)
{
    (void)unused;
    int was_interrupted;
    uintptr_t address = _Unwind_GetIPInfo(context, &was_interrupted);
    if (address && !is_ours(address))
        expected.calls[expected.depth++] = address - !was_interrupted;
    expected.has_main |= _Unwind_GetRegionStart(context) == (uintptr_t)expected.main_function;
    return _URC_NO_REASON;
}

static bool is_expected(const struct chain *chain)
{
    for (unsigned i = 0; i < chain->depth && i < expected.depth; i++)
        if (calls[chain->locations[i]] != expected.calls[expected.depth - 1 - i])
            return false;
    return chain->depth == expected.depth;
}

EXPORT void compare_walks(struct tally_of_walks *tally, const void *main_function)
{
    expected.depth = 0;
    expected.has_main = false;
    expected.main_function = main_function;
    _Unwind_Backtrace(note_frame, NULL);
    fast.full.stack = NULL;
    unwinder_capture(&fast, &CALLER_REGISTERS());
    unwinder_fall_back(&full);
    tally->comparisons++;
    tally->fallbacks += fast.full.stack != NULL;
    tally->mismatches += !is_expected(&fast.chain) + !is_expected(&full.chain);
    tally->through_main += expected.has_main;
}
