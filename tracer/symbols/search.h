/* Finds the files of a module. Only local files are looked at, never a debuginfod server. */
#ifndef BFM_SYMBOLS_SEARCH_H
#define BFM_SYMBOLS_SEARCH_H

#include <stdint.h>

#include "tracer/symbols/elf_file.h"

struct loaded_module {
    int pid;
    const char *executable;
    const char *path; /* as the loader has it: empty for the executable, and possibly relative */
    const char *build_id;
    uint64_t start;
};

/* Opens the file that a process has loaded, if it can still be had. Returns the path by which the
 * module is to be known, which the caller frees. */
char *find_loaded_file(struct elf_file *file, const struct loaded_module *module);

/* Opens a separate debug file, from where gdb would take it. `binary` need not be open. */
bool find_debug_file(struct elf_file *file, const struct elf_file *binary, const char *build_id);

/* Opens DIRECTORY/.build-id/ab/cdef.debug. */
bool find_by_build_id(struct elf_file *file, const char *directory, const char *build_id);

#endif
