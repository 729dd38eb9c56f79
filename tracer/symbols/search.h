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

/* Takes `candidate` over, and keeps it as `best` if it tells more. True once `best` has DWARF. */
bool keep_better_file(struct elf_file *best, struct elf_file *candidate);

/* Looks for a separate debug file where gdb would, and goes on as keep_better_file. Neither `best`
 * nor `binary` need be open. */
bool find_debug_file(struct elf_file *best, const struct elf_file *binary, const char *build_id);

/* Opens the supplement that `referrer` names by this path and build ID. */
bool find_supplement(struct elf_file *file, const struct elf_file *referrer, const char *path,
                     const char *build_id);

/* Opens DIRECTORY/.build-id/ab/cdef.debug. */
bool find_by_build_id(struct elf_file *file, const char *directory, const char *build_id);

#endif
