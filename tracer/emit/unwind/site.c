#include "tracer/emit/unwind/site.h"

#include <errno.h>

#include "tracer/common/wire.h"
#include "tracer/emit/base/own_memory.h"

#define FIRST_CAPACITY 512

/* A JIT can go on making code for ever. */
#define MOST_SITES_IN_NO_MODULE (1u << 17)

enum {
    EMPTY,
    BEING_WRITTEN
};

struct site_table *_Atomic site_table;

static _Atomic uint32_t last_location;
static _Atomic uint32_t sites_in_no_module;
static location_listener *on_new_location;
static const struct site dead_end = {.rule.kind = RULE_END, .location = LOCATION_HIDDEN};
static const struct site surplus = {.rule = GUESSED_RULE, .location = WIRE_LOCATION_CUT};

static struct site_table *make_table(size_t capacity)
{
    ASSERT((capacity & (capacity - 1)) == 0);
    struct site_table *table = own_memory_take(sizeof *table + capacity * sizeof(struct site));
    if (table)
        table->mask = capacity - 1;
    return table;
}

bool sites_reset(module_listener *on_module, location_listener *on_location)
{
    modules_reset(on_module);
    on_new_location = on_location;
    sites_in_no_module = 0;
    site_table = make_table(FIRST_CAPACITY);
    return site_table != NULL;
}

/* NULL if the table is half full. */
static const struct site *insert(struct site_table *table, uintptr_t return_address,
                                 const struct site *facts)
{
    ASSERT(could_be_code(return_address));
    if (atomic_fetch_add(&table->used, 1) > table->mask / 2)
        return NULL;
    for (size_t index = site_hash(return_address);; index++) {
        struct site *site = &table->sites[index & table->mask];
        uintptr_t expected = EMPTY;
        if (!atomic_compare_exchange_strong(&site->return_address, &expected, BEING_WRITTEN))
            continue;
        site->module = facts->module;
        site->rule = facts->rule;
        site->location = facts->location;
        atomic_store_explicit(&site->return_address, return_address, memory_order_release);
        return site;
    }
}

/* The old table stays, as other threads may be reading it. An entry that one of them adds to it
 * meanwhile is learnt again. */
static bool grow(struct site_table *old)
{
    if (atomic_load(&site_table) != old)
        return true;
    struct site_table *table = make_table((old->mask + 1) * 4);
    if (!table)
        return false;
    for (size_t i = 0; i <= old->mask; i++) {
        uintptr_t return_address = atomic_load(&old->sites[i].return_address);
        if (could_be_code(return_address))
            insert(table, return_address, &old->sites[i]);
    }
    atomic_compare_exchange_strong(&site_table, &old, table);
    return true;
}

uint32_t location_take_id(void)
{
    return atomic_fetch_add(&last_location, 1) + 1;
}

static const struct site *learn(uintptr_t return_address, const struct code_module *module)
{
    /* The call, not what follows it: that may be another function, if the call never returns. */
    uintptr_t call = return_address - 1;
    struct site facts = {.module = module, .location = LOCATION_HIDDEN};
    facts.rule = rule_at(&module->unwind, call);
    if (!module->is_own) {
        facts.location = location_take_id();
        on_new_location(facts.location, module, call);
    }
    for (;;) {
        struct site_table *table = atomic_load(&site_table);
        const struct site *site = insert(table, return_address, &facts);
        if (site)
            return site;
        if (!grow(table))
            return &dead_end;
    }
}

/* A wrong guess at a frame can take any number for a return address. */
static const struct site *learn_outside_modules(uintptr_t return_address,
                                                const struct code_module *no_module)
{
    if (atomic_load(&sites_in_no_module) >= MOST_SITES_IN_NO_MODULE)
        return &surplus;
    if (!page_is_readable(return_address - 1))
        return &dead_end;
    atomic_fetch_add(&sites_in_no_module, 1);
    return learn(return_address, no_module);
}

/* With `module` NULL, takes any module that has been seen in this epoch. */
static const struct site *probe(uintptr_t return_address, const struct code_module *module,
                                uint64_t epoch)
{
    const struct site_table *table = atomic_load(&site_table);
    for (size_t index = site_hash(return_address);; index++) {
        const struct site *site = &table->sites[index & table->mask];
        uintptr_t found = atomic_load(&site->return_address);
        if (found == EMPTY)
            return NULL;
        if (found == return_address &&
            (module ? site->module == module : site->module->seen_in_epoch == epoch))
            return site;
    }
}

const struct site *site_search(uintptr_t return_address, uint64_t epoch)
{
    const struct site *site = probe(return_address, NULL, epoch);
    if (likely(site))
        return site;
    int saved_errno = errno;
    const struct code_module *module = module_at(return_address - 1, epoch);
    site = probe(return_address, module, epoch);
    if (!site)
        site = (module->id ? learn : learn_outside_modules)(return_address, module);
    errno = saved_errno;
    return site;
}
