/* What is known about each return address: its unwind rule, and the id under which the accountant
 * knows it. One table serves all threads without a lock, because an entry never changes once it is
 * published. One of an unloaded module just stays behind, and no longer matches. */
#ifndef BFM_UNWIND_SITE_H
#define BFM_UNWIND_SITE_H

#include "tracer/emit/base/system.h"
#include "tracer/emit/unwind/module.h"
#include "tracer/emit/unwind/rule.h"

/* The location of a frame that is left out of chains: one of BFM's own. */
#define LOCATION_HIDDEN UINT32_MAX

struct site {
    _Atomic uintptr_t return_address;
    const struct code_module *module;
    struct rule rule;
    uint32_t location;
};

_Static_assert(sizeof(struct site) <= 32, "two sites share a cache line");

/* Open addressing, at most half full. */
struct site_table {
    size_t mask;
    _Atomic size_t used;
    _Alignas(32) struct site sites[];
};

extern struct site_table *_Atomic site_table;

/* Is told of each location before its id is used. */
typedef void location_listener(uint32_t id, const struct code_module *module, uintptr_t address);

/* Starts an empty table, so that the listeners hear of everything anew. Only for a process with one
 * thread, and before any other call. */
bool sites_reset(module_listener *on_module, location_listener *on_location);

/* A location id that no other has. */
uint32_t location_take_id(void);

const struct site *site_search(uintptr_t return_address, uint64_t epoch);

static inline size_t site_hash(uintptr_t return_address)
{
    return (size_t)(return_address * UINT64_C(0x9e3779b97f4a7c15) >> 36);
}

/* Never NULL: when memory has run out, the site is hidden and ends the chain. */
static inline const struct site *site_at(uintptr_t return_address, uint64_t epoch)
{
    /* Acquire, twice: the table and then the entry were filled in before they were published. */
    const struct site_table *table = atomic_load_explicit(&site_table, memory_order_acquire);
    const struct site *site = &table->sites[site_hash(return_address) & table->mask];
    if (likely(atomic_load_explicit(&site->return_address, memory_order_acquire) ==
                   return_address &&
               atomic_load_explicit(&site->module->seen_in_epoch, memory_order_relaxed) == epoch))
        return site;
    return site_search(return_address, epoch);
}

/* No code lies in the first page, and the table keeps such numbers for itself. */
static inline bool could_be_code(uintptr_t address)
{
    return address >= MIN_PAGE;
}

#endif
