#include "tracer/symbols/search.h"

#include <elfutils/libdwelf.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "tracer/common/containers/memory.h"

#define SYSTEM_DEBUG_DIRECTORY "/usr/lib/debug"

static __attribute__((format(printf, 3, 4))) bool
try_path(struct elf_file *file, const char *build_id, const char *format, ...)
{
    char path[PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    return length > 0 && (size_t)length < sizeof path && elf_file_open(file, path, build_id);
}

/* The kernel knows the file also after a rename, or after the process has changed directory. */
static bool try_mapping(struct elf_file *file, const struct loaded_module *module)
{
    char *line = format_text("/proc/%d/maps", module->pid);
    FILE *maps = fopen(line, "re");
    size_t capacity = strlen(line) + 1;
    bool found = false;
    while (maps && !found && getline(&line, &capacity, maps) > 0) {
        char *rest;
        uint64_t start = strtoull(line, &rest, 16);
        uint64_t end = strtoull(rest + 1, &rest, 16);
        if (module->start < start || module->start >= end)
            continue;
        rest[strcspn(rest, "\n")] = 0;
        const char *path = strchr(rest, '/');
        found = (path && elf_file_open(file, path, module->build_id)) ||
                try_path(file, module->build_id, "/proc/%d/map_files/%" PRIx64 "-%" PRIx64,
                         module->pid, start, end);
    }
    if (maps)
        (void)fclose(maps);
    free(line);
    return found;
}

/* Such a path, by which a memfd is loaded, would mean our own files here. Gives its part below
 * /proc/PID, or NULL. */
static const char *part_below_self(const char *path)
{
    static const char *const selves[] = {"/proc/self/", "/proc/thread-self/"};
    for (size_t i = 0; i < COUNT_OF(selves); i++)
        if (strncmp(path, selves[i], strlen(selves[i])) == 0)
            return path + strlen(selves[i]);
    return strncmp(path, "/dev/fd/", strlen("/dev/fd/")) == 0 ? path + strlen("/dev/") : NULL;
}

static bool open_loaded_file(struct elf_file *file, const struct loaded_module *module)
{
    const char *id = module->build_id, *own = part_below_self(module->path);
    if (own)
        return try_path(file, id, "/proc/%d/%s", module->pid, own) || try_mapping(file, module);
    if (module->path[0] == '/')
        return elf_file_open(file, module->path, id) || try_mapping(file, module) ||
               try_path(file, id, "/proc/%d/root%s", module->pid, module->path);
    if (module->path[0])
        return (*id && try_path(file, id, "/proc/%d/cwd/%s", module->pid, module->path)) ||
               (*id && elf_file_open(file, module->path, id)) || try_mapping(file, module) ||
               elf_file_open(file, module->path, id);
    /* After an exec, /proc/PID/exe is another program: only a build ID can vouch for it. */
    return (*id && try_path(file, id, "/proc/%d/exe", module->pid)) ||
           elf_file_open(file, module->executable, id) || try_mapping(file, module);
}

char *find_loaded_file(struct elf_file *file, const struct loaded_module *module)
{
    *file = (struct elf_file){0};
    if (open_loaded_file(file, module))
        return copy_text(file->path);
    return copy_text(module->path[0] ? module->path : module->executable);
}

bool find_by_build_id(struct elf_file *file, const char *directory, const char *build_id)
{
    return strlen(build_id) > 2 && try_path(file, build_id, "%s/.build-id/%.2s/%s.debug", directory,
                                            build_id, build_id + 2);
}

static bool has_checksum(const struct elf_file *file, GElf_Word checksum)
{
    size_t size;
    const char *bytes = elf_rawfile(file->elf, &size);
    return bytes && crc32_z(0, (const unsigned char *)bytes, size) == checksum;
}

bool keep_better_file(struct elf_file *best, struct elf_file *candidate)
{
    if (elf_file_names(candidate) > elf_file_names(best)) {
        elf_file_close(best);
        *best = *candidate;
        *candidate = (struct elf_file){0};
    }
    elf_file_close(candidate);
    return elf_file_has_dwarf(best);
}

static int directory_length(const char *path)
{
    return (int)(basename(path) - path);
}

static bool follow_debug_link(struct elf_file *best, const struct elf_file *binary,
                              const char *build_id)
{
    static const char *const places[][2] = {
        {"", ""}, {"", ".debug/"}, {SYSTEM_DEBUG_DIRECTORY, ""}};
    GElf_Word checksum;
    const char *name = binary->elf ? dwelf_elf_gnu_debuglink(binary->elf, &checksum) : NULL;
    for (size_t i = 0; name && i < COUNT_OF(places); i++) {
        struct elf_file file;
        if (!try_path(&file, build_id, "%s%.*s%s%s", places[i][0], directory_length(binary->path),
                      binary->path, places[i][1], name))
            continue;
        if (!*build_id && !has_checksum(&file, checksum))
            elf_file_close(&file);
        if (keep_better_file(best, &file))
            return true;
    }
    return false;
}

bool find_debug_file(struct elf_file *best, const struct elf_file *binary, const char *build_id)
{
    struct elf_file file;
    return elf_file_has_dwarf(best) ||
           (find_by_build_id(&file, SYSTEM_DEBUG_DIRECTORY, build_id) &&
            keep_better_file(best, &file)) ||
           follow_debug_link(best, binary, build_id);
}

bool find_supplement(struct elf_file *file, const struct elf_file *referrer, const char *path,
                     const char *build_id)
{
    int length = directory_length(referrer->path);
    return (path[0] == '/' ? elf_file_open(file, path, build_id)
                           : try_path(file, build_id, "%.*s%s", length, referrer->path, path)) ||
           find_by_build_id(file, SYSTEM_DEBUG_DIRECTORY, build_id) ||
           try_path(file, build_id, "%.*s%s", length, referrer->path, basename(path));
}
