/* An ELF file that stays readable after it has been deleted or replaced on disk. */
#ifndef BFM_SYMBOLS_ELF_FILE_H
#define BFM_SYMBOLS_ELF_FILE_H

#include <gelf.h>
#include <stdbool.h>
#include <sys/stat.h>

#define BUILD_ID_MAX_BYTES 32
#define BUILD_ID_TEXT      (2 * BUILD_ID_MAX_BYTES + 1)

struct elf_file {
    Elf *elf; /* NULL if there is no file */
    int descriptor;
    char *copy; /* of a small file, which then needs no descriptor */
    char *path; /* with links resolved */
    struct stat status;
};

/* Fails unless it is a regular ELF file that has this build ID (any, if that is empty). */
bool elf_file_open(struct elf_file *file, const char *path, const char *build_id);

/* Opens the file of symbols that `holder` carries in .gnu_debugdata, as Fedora's binaries do. */
bool elf_file_open_embedded(struct elf_file *file, const struct elf_file *holder);
void elf_file_close(struct elf_file *file);

/* False once the file has been overwritten in place. Its mapping must not be read then. */
bool elf_file_is_intact(const struct elf_file *file);

/* How much a file tells of its code. */
enum elf_names {
    ELF_ABSENT,
    ELF_EXPORTS_ONLY,
    ELF_SYMBOLS,
    ELF_DWARF,
};

enum elf_names elf_file_names(const struct elf_file *file);
bool elf_file_has_dwarf(const struct elf_file *file);
bool elf_file_has_split_units(const struct elf_file *file);

void format_build_id(char text[BUILD_ID_TEXT], const unsigned char *bytes, size_t count);

/* The build ID in hexadecimal, or an empty text. A supplement's checksum counts as one. */
void elf_file_build_id(const struct elf_file *file, char text[BUILD_ID_TEXT]);

/* The path of the supplement: the file to which dwz has moved a part of this one's DWARF. NULL if
 * there is none. The caller frees it. */
char *elf_file_supplement(const struct elf_file *file, char build_id[BUILD_ID_TEXT]);

#endif
