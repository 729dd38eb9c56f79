/* Where `bfm symbolize` looks for a module's symbols, beyond the usual places. */
#ifndef BFM_SYMBOLIZE_SOURCES_H
#define BFM_SYMBOLIZE_SOURCES_H

#include "tracer/symbols/split_search.h"
#include "tracer/symbols/strings.h"

struct listed_file {
    char *path;
    enum elf_names names;
};

struct sources {
    VECTOR(const char *) directories;
    bool asks_servers; /* those in DEBUGINFOD_URLS */

    /* The ELF files below the directories, listed when first needed. */
    bool is_listed;
    struct strings build_ids;
    VECTOR(struct listed_file) files; /* by the build ID's string id, less one */
    struct split_offers offers;       /* these have no build ID */
};

/* Ends the process with a message if no server can be asked. */
void sources_use_servers(struct sources *sources);

struct split_offers *sources_split_offers(struct sources *sources);

bool sources_find_local(struct sources *sources, const char *build_id, struct elf_file *file);
bool sources_download(const struct sources *sources, const char *build_id, struct elf_file *file);
void sources_free(struct sources *sources);

#endif
