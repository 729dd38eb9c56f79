#include "tracer/symbolize/sources.h"

#include <dlfcn.h>
#include <ftw.h>
#include <unistd.h>

#include "tracer/common/text.h"
#include "tracer/symbols/search.h"
#include "tracer/symbols/section.h"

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
static void list_by_build_id(struct sources *sources, const struct elf_file *file, const char *path)
{
    char build_id[BUILD_ID_TEXT];
    elf_file_build_id(file, build_id);
    uint32_t id = strings_intern(&sources->build_ids, build_id);
    if (!id)
        return;
    if (id > sources->files.count)
        *vector_add(&sources->files) = (struct listed_file){0};
    struct listed_file *listed = &sources->files.items[id - 1];
    enum elf_names names = elf_file_names(file);
    if (names > listed->names) {
        free(listed->path);
        *listed = (struct listed_file){copy_text(path), names};
    }
}

static int list_file(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)place;
    struct sources *sources = being_listed;
    struct elf_file file;
    if (type != FTW_F || !elf_file_open(&file, path, ""))
        return 0;
    if (section_find(file.elf, ".debug_cu_index"))
        *vector_add(&sources->offers.packages) = copy_text(path);
    else if (elf_file_has_split_units(&file))
        *vector_add(&sources->offers.single_units) = copy_text(path);
    list_by_build_id(sources, &file, path);
    elf_file_close(&file);
    return 0;
}

static void list_directories(struct sources *sources)
{
    being_listed = sources;
    for (size_t i = 0; !sources->is_listed && i < sources->directories.count; i++)
        nftw(sources->directories.items[i], list_file, OPEN_DIRECTORIES, 0);
    sources->is_listed = true;
}

static void list_offers(struct split_offers *offers)
{
    list_directories((struct sources *)((char *)offers - offsetof(struct sources, offers)));
}

struct split_offers *sources_split_offers(struct sources *sources)
{
    sources->offers.list = list_offers;
    return &sources->offers;
}

bool sources_find_local(struct sources *sources, const char *build_id, struct elf_file *file)
{
    for (size_t i = 0; i < sources->directories.count; i++)
        if (find_by_build_id(file, sources->directories.items[i], build_id))
            return true;
    list_directories(sources);
    uint32_t id = strings_intern(&sources->build_ids, build_id);
    return id && id <= sources->files.count &&
           elf_file_open(file, sources->files.items[id - 1].path, build_id);
}

static void free_paths(path_list *paths)
{
    for (size_t i = 0; i < paths->count; i++)
        free(paths->items[i]);
    vector_free(paths);
}

void sources_free(struct sources *sources)
{
    for (size_t i = 0; i < sources->files.count; i++)
        free(sources->files.items[i].path);
    vector_free(&sources->files);
    free_paths(&sources->offers.packages);
    free_paths(&sources->offers.single_units);
    vector_free(&sources->directories);
    strings_free(&sources->build_ids);
}
