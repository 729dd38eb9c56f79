#include "tracer/symbols/elf_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/containers/memory.h"

/* Plug-ins get rebuilt in place while their host runs, so small files are copied. Not so those
 * below /usr, which package managers replace by renaming. */
#define COPY_UP_TO_BYTES (256 << 10)

void format_build_id(char text[BUILD_ID_TEXT], const unsigned char *bytes, size_t count)
{
    for (size_t i = 0; i < MIN_OF(count, BUILD_ID_MAX_BYTES); i++) {
        *text++ = "0123456789abcdef"[bytes[i] >> 4];
        *text++ = "0123456789abcdef"[bytes[i] & 15];
    }
    *text = 0;
}

void elf_file_build_id(const struct elf_file *file, char text[BUILD_ID_TEXT])
{
    const void *bytes = NULL;
    ssize_t count = dwelf_elf_gnu_build_id(file->elf, &bytes);
    format_build_id(text, bytes, count > 0 ? (size_t)count : 0);
}

static char *path_of_descriptor(int descriptor, const char *otherwise)
{
    static const char deleted[] = " (deleted)";
    char link[32], path[PATH_MAX];
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, sizeof path - 1);
    if (length <= 0)
        return copy_text(otherwise);
    path[length] = 0;
    if ((size_t)length > strlen(deleted) && strcmp(path + length - strlen(deleted), deleted) == 0)
        path[(size_t)length - strlen(deleted)] = 0;
    return copy_text(path);
}

static void load(struct elf_file *file)
{
    elf_version(EV_CURRENT);
    if (file->status.st_size > COPY_UP_TO_BYTES || strncmp(file->path, "/usr/", 5) == 0) {
        file->elf = elf_begin(file->descriptor, ELF_C_READ_MMAP, NULL);
        return;
    }
    size_t size = (size_t)file->status.st_size;
    file->copy = allocate_zeroed(size, 1);
    if (pread(file->descriptor, file->copy, size, 0) == (ssize_t)size)
        file->elf = elf_memory(file->copy, size);
    close(file->descriptor);
    file->descriptor = -1;
}

static bool has_build_id(const struct elf_file *file, const char *wanted)
{
    char found[BUILD_ID_TEXT];
    elf_file_build_id(file, found);
    return !*wanted || strcmp(found, wanted) == 0;
}

static void release(struct elf_file *file)
{
    elf_end(file->elf);
    if (file->descriptor >= 0)
        close(file->descriptor);
    free(file->copy);
    free(file->path);
    *file = (struct elf_file){0};
}

bool elf_file_open(struct elf_file *file, const char *path, const char *build_id)
{
    /* Paths can come from a trace, and opening a device or a pipe has effects. */
    *file = (struct elf_file){.descriptor = -1};
    if (stat(path, &file->status) == 0 && S_ISREG(file->status.st_mode))
        file->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file->descriptor >= 0 && fstat(file->descriptor, &file->status) == 0) {
        file->path = path_of_descriptor(file->descriptor, path);
        load(file);
    }
    if (file->elf && elf_kind(file->elf) == ELF_K_ELF && has_build_id(file, build_id))
        return true;
    release(file);
    return false;
}

void elf_file_close(struct elf_file *file)
{
    if (file->elf)
        release(file);
}

bool elf_file_is_intact(const struct elf_file *file)
{
    if (!file->elf || file->copy)
        return true;
    struct stat now;
    return fstat(file->descriptor, &now) == 0 && now.st_size == file->status.st_size &&
           now.st_mtim.tv_sec == file->status.st_mtim.tv_sec &&
           now.st_mtim.tv_nsec == file->status.st_mtim.tv_nsec;
}

Elf_Scn *elf_file_section(const struct elf_file *file, const char *name)
{
    size_t names;
    if (!file->elf || elf_getshdrstrndx(file->elf, &names) != 0)
        return NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type == SHT_NOBITS)
            continue;
        const char *found = elf_strptr(file->elf, names, header.sh_name);
        if (found && strcmp(found, name) == 0)
            return section;
    }
    return NULL;
}

bool elf_file_has_dwarf(const struct elf_file *file)
{
    return elf_file_section(file, ".debug_info") || elf_file_section(file, ".zdebug_info");
}

bool elf_file_supplement_id(const struct elf_file *file, char text[BUILD_ID_TEXT])
{
    Elf_Scn *section = elf_file_section(file, ".gnu_debugaltlink");
    const Elf_Data *data = section ? elf_getdata(section, NULL) : NULL;
    const unsigned char *path_end =
        data && data->d_buf ? memchr(data->d_buf, 0, data->d_size) : NULL;
    if (path_end)
        format_build_id(text, path_end + 1,
                        data->d_size - (size_t)(path_end + 1 - (unsigned char *)data->d_buf));
    return path_end && *text;
}
