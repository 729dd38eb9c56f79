/* What /proc says of a process. `directory` is a descriptor of /proc/PID, which goes on meaning
 * that process, or none, when the pid is used again. */
#ifndef BFM_COMMON_PROCFS_H
#define BFM_COMMON_PROCFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct process_stat {
    char name[64];
    int parent_pid;
    int threads;
    bool exiting;         /* of the main thread, which others can outlive */
    bool zombie;          /* likewise */
    uint64_t start_ticks; /* since boot */
    int wait_status;      /* of a zombie */
};

struct process_memory {
    uint64_t rss_bytes;
    uint64_t rss_peak_bytes;
};

int procfs_open(int pid);

/* The last number in the line of a file that begins with `label`, or 0. */
uint64_t procfs_field(int directory, const char *name, const char *label);

/* What /proc calls the process: not `pid`, if it was mounted in an outer pid namespace. */
int procfs_number_of(int pidfd, int pid);

/* Reads up to `size` - 1 bytes and terminates them. Gives their number: 0 on failure. */
size_t procfs_read(int directory, const char *name, char *buffer, size_t size);

/* Reads an open file from its start to its end, however long. A line comes without its newline, and
 * cut if it is longer than any path. */
bool procfs_visit_lines(int fd, void (*visit)(char *line, void *context), void *context);

/* The same by name. */
bool procfs_visit_file(int directory, const char *name, void (*visit)(char *line, void *context),
                       void *context);

bool procfs_stat(int directory, struct process_stat *stat);
bool procfs_memory(int directory, struct process_memory *memory);

#endif
