/* Finds what one loaded module exports. Unlike dlsym this allocates nothing, takes no lock, leaves
 * dlerror alone, and sees a library that was loaded with RTLD_LOCAL. */
#ifndef BFM_PYTHON_EXPORTS_H
#define BFM_PYTHON_EXPORTS_H

#include <link.h>

#include "tracer/emit/base/address_range.h"

struct exports {
    uintptr_t bias;
    bool is_executable;
    const uint32_t *hash_table; /* DT_GNU_HASH */
    const ElfW(Sym) * symbols;
    const char *names;
};

/* Of the module that holds `address`. False if there is none, or it has no GNU hash table. */
bool exports_open(struct exports *exports, uintptr_t address);

/* Starts at 0 if the module does not define the name. */
struct address_range exports_find(const struct exports *exports, const char *name);

#endif
