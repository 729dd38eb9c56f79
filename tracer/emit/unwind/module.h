/* The executable and its libraries, as far as call chains have met them. Nothing here takes a lock.
 *
 * After dlclose another library can take the same addresses. So time is cut into epochs, and what
 * was learnt about an address holds only for a module that has been seen in the present one. */
#ifndef BFM_UNWIND_MODULE_H
#define BFM_UNWIND_MODULE_H

#include <stdatomic.h>

#include "tracer/emit/unwind/eh_frame.h"

struct code_module {
    _Atomic uint64_t seen_in_epoch;
    uint32_t id; /* 0 stands for code outside any module */
    bool is_own; /* the library that holds the tracer */
    struct address_range first_mapping;
    uintptr_t bias;
    struct eh_table unwind;
    uint64_t fingerprint;
    struct code_module *next;
};

/* The epoch while some dlclose is under way. No module is ever seen in it. */
#define EPOCH_UNSETTLED UINT64_MAX

/* The number of dlclose calls under way, under a count of those begun. */
extern _Atomic uint64_t module_unloads;

static inline uint64_t module_epoch(void)
{
    /* Acquire: a frame in a library loaded after a dlclose implies that we see that dlclose. */
    uint64_t unloads = atomic_load_explicit(&module_unloads, memory_order_acquire);
    return (uint32_t)unloads ? EPOCH_UNSETTLED : unloads;
}

void module_unload_begins(void);
void module_unload_ends(void);

/* `address` must come from the calling thread's stack, which keeps its module loaded. */
const struct code_module *module_at(uintptr_t address, uint64_t epoch);

/* Is told of each module before its id is used. */
typedef void module_listener(const struct code_module *module, const char *path,
                             struct address_range build_id);

/* Forgets every module. Only for a process with one thread, and before any other call. */
void modules_reset(module_listener *listener);

#endif
