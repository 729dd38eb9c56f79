/* The executable and the libraries that are loaded, as the loader sees them. Nothing here
 * allocates, unlike dlsym. */
#ifndef BFM_OBJECTS_H
#define BFM_OBJECTS_H

#include "libbfm/base.h"

#include <link.h>

struct relocations {
    const char *start;
    size_t size;
    size_t entry_size;
};

struct object {
    uintptr_t base;
    const ElfW(Phdr) * segments;
    size_t segment_count;
    const char *soname;
    ElfW(Sym) * symbols;
    const char *names;
    const uint32_t *hash_table;
    struct relocations relocations[3]; /* with addends, without, and those of the PLT */
};

/* Returns true to end the search. */
typedef bool object_test(const struct object *object, void *context);

/* Tries each object that has symbols, in the order of loading, and leaves in *found the first that
 * passes. */
bool objects_find(object_test *test, void *context, struct object *found);

/* False if it has no symbols that can be looked up. */
bool object_read(struct object *object, const struct dl_phdr_info *info);
bool object_contains(const struct object *object, const void *address);

/* The function that the object itself defines under this name, or NULL. */
void *object_function(const struct object *object, const char *name);

/* Makes the pages around an address of the object writable, or as they were again. */
bool object_unprotect(const struct object *object, const void *address);
void object_protect(const struct object *object, const void *address);

/* Has later lookups of every version of a name find `function`. Needs the symbols unprotected. */
void object_redefine(const struct object *object, const char *name, const void *function);

/* Visits each place where the loader has put the address of a named function, or will. */
typedef void binding_visitor(const struct object *object, const char *name, void **place);
void object_visit_bindings(const struct object *object, binding_visitor *visit);

#endif
