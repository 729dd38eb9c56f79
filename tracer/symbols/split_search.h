/* Finds the split units of one module, and keeps their files open. */
#ifndef BFM_SYMBOLS_SPLIT_SEARCH_H
#define BFM_SYMBOLS_SPLIT_SEARCH_H

#include "tracer/symbols/split_unit.h"

typedef VECTOR(char *) path_list;

/* Files of split units that the user has offered, wherever they are. */
struct split_offers {
    void (*list)(struct split_offers *); /* fills them in, which can take long */
    path_list packages, single_units;
};

struct split_search {
    const char *binary, *debug_file; /* their paths, beside which to look; either can be NULL */
    struct split_offers *offers;     /* can be NULL */

    bool has_packages;
    size_t package_count;
    VECTOR(struct split_file *) files; /* the packages come first */
};

/* Where the compiler wrote the skeleton's .dwo file. The caller frees it. */
char *split_unit_path(Dwarf_Die *skeleton);

/* NULL if it is nowhere. The unit must be closed before the search is. */
struct split_unit *split_search_find(struct split_search *search, Dwarf_Die *skeleton,
                                     const struct debug_sections *binary);

/* As elf_file_is_intact, for all its files. */
bool split_search_is_intact(const struct split_search *search);
void split_search_close(struct split_search *search);

#endif
