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
void elf_file_close(struct elf_file *file);

/* False once the file has been overwritten in place. Its mapping must not be read then. */
bool elf_file_is_intact(const struct elf_file *file);

Elf_Scn *elf_file_section(const struct elf_file *file, const char *name);
bool elf_file_has_dwarf(const struct elf_file *file);

void format_build_id(char text[BUILD_ID_TEXT], const unsigned char *bytes, size_t count);

/* The build ID in hexadecimal, or an empty text. */
void elf_file_build_id(const struct elf_file *file, char text[BUILD_ID_TEXT]);

/* The build ID of the file to which dwz has moved a part of this one's DWARF, if it has. */
bool elf_file_supplement_id(const struct elf_file *file, char text[BUILD_ID_TEXT]);

#endif
