#include "tracer/symbols/split_search.h"

#include <dwarf.h>

#include "tracer/symbols/entries.h"

char *split_unit_path(Dwarf_Die *skeleton)
{
    const char *name = skeleton_file_name(skeleton);
    const char *directory = entry_text(*skeleton, DW_AT_comp_dir);
    return name[0] == '/' || !directory ? copy_text(name) : format_text("%s/%s", directory, name);
}

static void add_package(struct split_search *search, const char *path, const char *suffix)
{
    if (!path)
        return;
    char *whole = format_text("%s%s", path, suffix);
    struct split_file *file = split_file_open(whole);
    if (file)
        *vector_add(&search->files) = file;
    free(whole);
}

static void open_packages(struct split_search *search)
{
    add_package(search, search->binary, ".dwp");
    add_package(search, search->debug_file, ".dwp");
    if (search->offers)
        search->offers->list(search->offers);
    for (size_t i = 0; search->offers && i < search->offers->packages.count; i++)
        add_package(search, search->offers->packages.items[i], "");
    search->package_count = search->files.count;
    search->has_packages = true;
}

static void add_beside(path_list *paths, const char *neighbour, const char *name)
{
    if (neighbour)
        *vector_add(paths) =
            format_text("%.*s%s", (int)(basename(neighbour) - neighbour), neighbour, name);
}

/* A build directory may have been moved, or its files copied beside the binary. */
static path_list likely_paths(const struct split_search *search, Dwarf_Die *skeleton)
{
    const char *name = skeleton_file_name(skeleton);
    path_list paths = {0};
    *vector_add(&paths) = split_unit_path(skeleton);
    add_beside(&paths, search->binary, name);
    add_beside(&paths, search->binary, basename(name));
    add_beside(&paths, search->debug_file, basename(name));
    const path_list *offered = search->offers ? &search->offers->single_units : NULL;
    for (size_t i = 0; offered && i < offered->count; i++)
        if (strcmp(basename(offered->items[i]), basename(name)) == 0)
            *vector_add(&paths) = copy_text(offered->items[i]);
    return paths;
}

static struct split_unit *try_file(struct split_search *search, const char *path,
                                   Dwarf_Die *skeleton, const struct debug_sections *binary)
{
    struct split_file *file = split_file_open(path);
    struct split_unit *unit = file ? split_unit_open(file, skeleton, binary) : NULL;
    if (unit)
        *vector_add(&search->files) = file;
    else if (file)
        split_file_close(file);
    return unit;
}

struct split_unit *split_search_find(struct split_search *search, Dwarf_Die *skeleton,
                                     const struct debug_sections *binary)
{
    if (!search->has_packages)
        open_packages(search);
    struct split_unit *unit = NULL;
    for (size_t i = 0; !unit && i < search->package_count; i++)
        unit = split_unit_open(search->files.items[i], skeleton, binary);
    path_list paths = likely_paths(search, skeleton);
    for (size_t i = 0; i < paths.count; i++) {
        if (!unit)
            unit = try_file(search, paths.items[i], skeleton, binary);
        free(paths.items[i]);
    }
    vector_free(&paths);
    return unit;
}

bool split_search_is_intact(const struct split_search *search)
{
    for (size_t i = 0; i < search->files.count; i++)
        if (!elf_file_is_intact(&search->files.items[i]->file))
            return false;
    return true;
}

void split_search_close(struct split_search *search)
{
    for (size_t i = 0; i < search->files.count; i++)
        split_file_close(search->files.items[i]);
    vector_free(&search->files);
}
