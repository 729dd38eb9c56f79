/* Preloaded into a program on glibc's heap, this unwinds at every malloc as the tracer does, and
 * compares the chain, frame by frame, with that of libunwind's own unw_backtrace. At exit it
 * appends its counts to the file ORACLE_OUTPUT. It follows only the first thread.
 *
 * ORACLE_FULL=N checks the full walk instead, on every Nth call. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/unwind/site.h"
#include "tracer/emit/unwind/unwinder.h"

#define MOST_LOCATIONS (1 << 22)
#define MOST_FRAMES    (1 << 14)

void *
__libc_malloc(size_t size); // NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static THREAD_LOCAL bool is_watched;
static struct unwinder *unwinder;
static int (*backtrace_by_libunwind)(void **, int);
static long full_stride;
static uintptr_t return_addresses[MOST_LOCATIONS];
/* The chain as the accountant would rebuild it from the fresh frames alone. */
static uint32_t received[WIRE_MAX_DEPTH];
static struct {
    long calls, chains, frames, fresh, cut, fallbacks, mismatches;
} counts;

static void ignore_module(const struct code_module *module, const char *path,
                          struct address_range build_id)
{
    (void)module, (void)path, (void)build_id;
}

static void note_location(uint32_t id, const struct code_module *module, uintptr_t address)
{
    (void)module;
    return_addresses[id] = address + 1;
}

/* For a frame that a signal interrupted, libunwind gives the instruction itself. */
static bool same_frame(uint32_t location, const void *expected)
{
    return return_addresses[location] - (uintptr_t)expected <= 1;
}

static bool agrees(unsigned depth, void *const *expected, unsigned count)
{
    bool is_cut = depth > CHAIN_OUTER && received[CHAIN_OUTER] == WIRE_LOCATION_CUT;
    counts.cut += is_cut;
    if (is_cut ? count < depth : count != depth)
        return false;
    for (unsigned i = 0; i < depth; i++) {
        bool is_inner = is_cut && i > CHAIN_OUTER;
        if (!(is_cut && i == CHAIN_OUTER) &&
            !same_frame(received[i], expected[is_inner ? depth - 1 - i : count - 1 - i]))
            return false;
    }
    return true;
}

static void compare(const struct chain *chain, uintptr_t caller)
{
    static void *expected[MOST_FRAMES];
    memcpy(&received[chain->kept], &chain->locations[chain->kept],
           (chain->depth - chain->kept) * sizeof(uint32_t));
    unsigned count = (unsigned)backtrace_by_libunwind(expected, MOST_FRAMES);
    unsigned own = 0;
    while (own < count && (uintptr_t)expected[own] != caller)
        own++;
    counts.chains++;
    counts.frames += chain->depth;
    counts.fresh += chain->depth - chain->kept;
    counts.mismatches += !agrees(chain->depth, expected + own, count - own);
}

static void check(const struct registers *caller)
{
    counts.calls++;
    if (full_stride > 0 && counts.calls % full_stride != 0)
        return;
    if (full_stride > 0 ||
        !walk_stack(&unwinder->walk, &unwinder->stack, &unwinder->chain, caller)) {
        counts.fallbacks++;
        unwinder_fall_back(unwinder);
    }
    compare(&unwinder->chain, caller->pc);
}

EXPORT void *malloc(size_t size)
{
    if (is_watched) {
        is_watched = false;
        check(&CALLER_REGISTERS());
        is_watched = true;
    }
    return __libc_malloc(size);
}

__attribute__((constructor)) static void start(void)
{
    const char *stride = getenv("ORACLE_FULL");
    full_stride = stride ? strtol(stride, NULL, 10) : 0;
    void *library = dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
    backtrace_by_libunwind = library ? dlsym(library, "unw_backtrace") : NULL;
    unwinder = own_memory_take(sizeof *unwinder);
    if (!backtrace_by_libunwind || !unwinder || !sites_reset(ignore_module, note_location))
        abort();
    stack_prepare();
    unwinder_init(unwinder);
    is_watched = true;
}

__attribute__((destructor)) static void report(void)
{
    is_watched = false;
    FILE *output = fopen(getenv("ORACLE_OUTPUT"), "a");
    if (!output)
        abort();
    fprintf(output,
            "{\"chains\": %ld, \"frames\": %ld, \"fresh\": %ld, \"cut\": %ld, \"fallbacks\": %ld, "
            "\"mismatches\": %ld}\n",
            counts.chains, counts.frames, counts.fresh, counts.cut, counts.fallbacks,
            counts.mismatches);
    fclose(output);
}
