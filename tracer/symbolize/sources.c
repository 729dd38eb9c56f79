#include "tracer/symbolize/sources.h"

#include <dlfcn.h>
#include <ftw.h>
#include <unistd.h>

#include "tracer/common/text.h"
#include "tracer/symbols/search.h"

#define OPEN_DIRECTORIES 16

/* libdebuginfod is loaded only on request, so that BFM does not depend on it. */
static struct {
    void *client;
    int (*find)(void *client, const unsigned char *build_id, int length, char **path);
} debuginfod;

static struct sources *being_listed; /* nftw passes no context */

void sources_use_servers(struct sources *sources)
{
    const char *servers = getenv("DEBUGINFOD_URLS");
    if (!servers || !*servers)
        die(EXIT_USAGE, "--debuginfod needs a server: set DEBUGINFOD_URLS");
    void *library = dlopen("libdebuginfod.so.1", RTLD_NOW);
    void *(*begin)(void) = library ? dlsym(library, "debuginfod_begin") : NULL;
    debuginfod.find = library ? dlsym(library, "debuginfod_find_debuginfo") : NULL;
    if (!begin || !debuginfod.find || !(debuginfod.client = begin()))
        die(EXIT_USAGE, "--debuginfod needs libdebuginfod: install libdebuginfod1");
    sources->asks_servers = true;
}

bool sources_download(const struct sources *sources, const char *build_id, struct elf_file *file)
{
    char *path = NULL;
    /* A length of 0 says that the build ID is given as text. */
    int descriptor =
        sources->asks_servers
            ? debuginfod.find(debuginfod.client, (const unsigned char *)build_id, 0, &path)
            : -1;
    if (descriptor < 0)
        return false;
    close(descriptor);
    bool found = elf_file_open(file, path, build_id);
    free(path);
    return found;
}

/* A directory often holds a stripped binary beside its debug file, under one build ID. */
static int list_file(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)place;
    struct sources *sources = being_listed;
    struct elf_file file;
    if (type != FTW_F || !elf_file_open(&file, path, ""))
        return 0;
    char build_id[BUILD_ID_TEXT];
    elf_file_build_id(&file, build_id);
    bool has_dwarf = elf_file_has_dwarf(&file);
    uint32_t id =
        has_dwarf || elf_file_section(&file, ".symtab") || elf_file_section(&file, ".debug_str")
            ? strings_intern(&sources->build_ids, build_id)
            : 0;
    if (id > sources->paths.count) {
        *vector_add(&sources->paths) = copy_text(path);
    } else if (id && has_dwarf) {
        free(sources->paths.items[id - 1]);
        sources->paths.items[id - 1] = copy_text(path);
    }
    elf_file_close(&file);
    return 0;
}

bool sources_find_local(struct sources *sources, const char *build_id, struct elf_file *file)
{
    for (size_t i = 0; i < sources->directories.count; i++)
        if (find_by_build_id(file, sources->directories.items[i], build_id))
            return true;
    being_listed = sources;
    for (size_t i = 0; !sources->is_listed && i < sources->directories.count; i++)
        nftw(sources->directories.items[i], list_file, OPEN_DIRECTORIES, 0);
    sources->is_listed = true;
    uint32_t id = strings_intern(&sources->build_ids, build_id);
    return id && id <= sources->paths.count &&
           elf_file_open(file, sources->paths.items[id - 1], build_id);
}

void sources_free(struct sources *sources)
{
    for (size_t i = 0; i < sources->paths.count; i++)
        free(sources->paths.items[i]);
    vector_free(&sources->paths);
    vector_free(&sources->directories);
    strings_free(&sources->build_ids);
}
