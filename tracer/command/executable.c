#include "tracer/command/executable.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define MAX_INTERPRETERS 4 /* the kernel's limit on scripts that run scripts */

static bool is_runnable(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return false;
    errno = S_ISDIR(file.st_mode) ? EISDIR : EACCES;
    return S_ISREG(file.st_mode) && access(path, X_OK) == 0;
}

bool find_executable(const char *name, char path[PATH_MAX])
{
    if (strchr(name, '/')) {
        snprintf(path, PATH_MAX, "%s", name);
        return is_runnable(name);
    }
    const char *next = getenv("PATH");
    int cause = ENOENT;
    for (next = next ? next : "/bin:/usr/bin";; next++) {
        int length = (int)strcspn(next, ":");
        snprintf(path, PATH_MAX, "%.*s%s/%s", length, next, length ? "" : ".", name);
        if (is_runnable(path))
            return true;
        if (errno == EACCES && access(path, F_OK) == 0)
            cause = EACCES;
        next += length;
        if (!*next)
            break;
    }
    errno = cause;
    return false;
}

static bool has_segment(Elf *elf, GElf_Word type)
{
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(elf, i, &segment); i++)
        if (segment.p_type == type)
            return true;
    return false;
}

static bool exports(Elf *elf, const char *wanted)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_DYNSYM)
            continue;
        Elf_Data *symbols = elf_getdata(section, NULL);
        GElf_Sym symbol;
        for (int i = 0; gelf_getsym(symbols, i, &symbol); i++) {
            const char *name = elf_strptr(elf, header.sh_link, symbol.st_name);
            if (symbol.st_shndx != SHN_UNDEF && name && strcmp(name, wanted) == 0)
                return true;
        }
    }
    return false;
}

static const char *examine_elf(Elf *elf)
{
    if (elf_kind(elf) != ELF_K_ELF)
        return NULL;
    if (gelf_getclass(elf) != (sizeof(void *) == 8 ? ELFCLASS64 : ELFCLASS32))
        return "is built for another word size than this BFM, so it ignores the preload: use a "
               "BFM built for it";
    /* The loader itself has no interpreter either, but can be told to run a program. */
    if (!has_segment(elf, PT_INTERP))
        return exports(elf, "_rtld_global")
                   ? NULL
                   : "is statically linked, so it ignores the preload: link it dynamically";
    if (exports(elf, "malloc"))
        return "has its own allocator linked in, which the preload cannot replace: build it with "
               "the system's malloc";
    return NULL;
}

static bool gains_privileges(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 &&
           ((file.st_mode & S_ISUID && file.st_uid != getuid()) ||
            (file.st_mode & S_ISGID && file.st_mode & S_IXGRP && file.st_gid != getgid()) ||
            (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0));
}

static bool read_interpreter(const char *script, char interpreter[PATH_MAX])
{
    char line[256] = "";
    int fd = open(script, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool has_line = read(fd, line, sizeof line - 1) > 2;
    close(fd);
    return has_line && sscanf(line, "#! %255s", interpreter) == 1;
}

const char *why_preload_is_ignored(const char *path)
{
    char interpreter[PATH_MAX];
    for (int i = 0; i < MAX_INTERPRETERS && read_interpreter(path, interpreter); i++)
        path = interpreter;
    if (gains_privileges(path))
        return "is setuid or setgid, or has capabilities, so it ignores the preload: trace a copy "
               "without them";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    const char *reason = examine_elf(elf);
    elf_end(elf);
    close(fd);
    return reason;
}
