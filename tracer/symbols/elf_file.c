#include "tracer/symbols/elf_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/symbols/section.h"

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

/* DWARF 5 puts a .debug_sup into the supplement, and into each file that refers to it. Gives the
 * path in it, if it is of the wanted kind. */
static char *read_debug_sup(Elf *elf, bool of_supplement, char checksum[BUILD_ID_TEXT])
{
    struct section section = section_read(elf, ".debug_sup");
    struct bytes rest = bytes_from(section.bytes, sizeof(uint16_t)); /* the version */
    bool is_supplement = bytes_take_number(&rest, 1);
    const char *path = bytes_take_text(&rest);
    struct bytes id = bytes_take(&rest, bytes_take_uleb128(&rest));
    char *copy = id.data && is_supplement == of_supplement ? copy_text(path) : NULL;
    format_build_id(checksum, id.data, copy ? id.size : 0);
    section_free(&section);
    return copy;
}

void elf_file_build_id(const struct elf_file *file, char text[BUILD_ID_TEXT])
{
    const void *bytes = NULL;
    ssize_t count = dwelf_elf_gnu_build_id(file->elf, &bytes);
    if (count > 0)
        format_build_id(text, bytes, (size_t)count);
    else
        free(read_debug_sup(file->elf, true, text));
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

bool elf_file_open_embedded(struct elf_file *file, const struct elf_file *holder)
{
    struct section packed = section_read_xz(holder->elf, ".gnu_debugdata");
    *file = (struct elf_file){.descriptor = -1, .copy = packed.buffer};
    if (file->copy)
        file->elf = elf_memory(file->copy, packed.bytes.size);
    if (elf_kind(file->elf) == ELF_K_ELF)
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

enum elf_names elf_file_names(const struct elf_file *file)
{
    if (elf_file_has_dwarf(file))
        return ELF_DWARF;
    if (section_find(file->elf, ".symtab") || section_find(file->elf, ".gnu_debugdata"))
        return ELF_SYMBOLS;
    return file->elf ? ELF_EXPORTS_ONLY : ELF_ABSENT;
}

bool elf_file_has_dwarf(const struct elf_file *file)
{
    return section_find(file->elf, ".debug_info") || section_find(file->elf, ".zdebug_info");
}

bool elf_file_has_split_units(const struct elf_file *file)
{
    return section_find(file->elf, ".debug_info.dwo") ||
           section_find(file->elf, ".zdebug_info.dwo");
}

char *elf_file_supplement(const struct elf_file *file, char build_id[BUILD_ID_TEXT])
{
    struct section link = section_read(file->elf, ".gnu_debugaltlink");
    struct bytes rest = link.bytes;
    const char *path = bytes_take_text(&rest);
    format_build_id(build_id, rest.data, rest.size);
    char *copy = path ? copy_text(path) : read_debug_sup(file->elf, false, build_id);
    section_free(&link);
    return copy;
}
