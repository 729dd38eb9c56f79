/* A trace's file. It is only ever one that this process has created: never an existing file, and
 * never the target of a link. On failure these functions set errno. */
#ifndef BFM_FORMAT_FILE_H
#define BFM_FORMAT_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct trace_file {
    char *path; /* NULL if there is no file */
    int descriptor;
    uint64_t size;
};

/* Creates STEM.bfm, or if that is taken STEM.2.bfm and so on, for its owner only. */
bool trace_file_create(struct trace_file *file, const char *stem);

/* Creates a hidden file beside STEM.bfm. */
bool trace_file_create_draft(struct trace_file *draft, const char *stem);

/* Puts the draft in the file's place in one step, and makes it the file. */
bool trace_file_replace(struct trace_file *file, struct trace_file *draft, const char *stem);

/* Writes all of the bytes, or none. */
bool trace_file_append(struct trace_file *file, const void *bytes, size_t count);

/* Takes the lock that marks a trace as being written. Fails only if another process has it. */
bool trace_file_lock(const struct trace_file *file);
void trace_file_unlock(const struct trace_file *file);

void trace_file_close(struct trace_file *file);
void trace_file_remove(struct trace_file *file);

#endif
