#include "tracer/common/procfs.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Fields of /proc/PID/stat, numbered as in proc(5). */
enum {
    FIELD_STATE = 3,
    FIELD_PARENT = 4,
    FIELD_FLAGS = 9,
    FIELD_THREADS = 20,
    FIELD_START = 22,
    FIELD_EXIT_CODE = 52,
};
#define PF_EXITING 0x4

int procfs_open(int pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d", pid);
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

size_t procfs_read(int directory, const char *name, char *buffer, size_t size)
{
    size_t length = 0;
    int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        ssize_t got;
        while (length + 1 < size && (got = read(fd, buffer + length, size - 1 - length)) > 0)
            length += (size_t)got;
        close(fd);
    }
    buffer[length] = '\0';
    return length;
}

int procfs_number_of(int pidfd, int pid)
{
    char path[48], facts[512];
    snprintf(path, sizeof path, "/proc/self/fdinfo/%d", pidfd);
    procfs_read(AT_FDCWD, path, facts, sizeof facts);
    const char *line = strstr(facts, "\nPid:");
    return line ? (int)strtol(line + strlen("\nPid:"), NULL, 10) : pid;
}

bool procfs_stat(int directory, struct process_stat *stat)
{
    char text[2048];
    procfs_read(directory, "stat", text, sizeof text);
    /* The name stands in parentheses, and can hold both them and spaces. */
    char *name = strchr(text, '(');
    char *next = strrchr(text, ')');
    if (!name || !next || strlen(next) < sizeof ") S")
        return false;
    snprintf(stat->name, sizeof stat->name, "%.*s", (int)(next - name - 1), name + 1);
    stat->zombie = next[2] == 'Z' || next[2] == 'X';
    next += strlen(") S");

    uint64_t fields[FIELD_EXIT_CODE + 1] = {0};
    for (int field = FIELD_STATE + 1; field <= FIELD_EXIT_CODE; field++)
        fields[field] = strtoull(next, &next, 10);
    stat->parent_pid = (int)fields[FIELD_PARENT];
    stat->threads = (int)fields[FIELD_THREADS];
    stat->exiting = fields[FIELD_FLAGS] & PF_EXITING;
    stat->start_ticks = fields[FIELD_START];
    stat->wait_status = (int)fields[FIELD_EXIT_CODE];
    return true;
}

static uint64_t status_bytes(const char *status, const char *label)
{
    const char *line = strstr(status, label);
    return line ? strtoull(line + strlen(label), NULL, 10) * 1024 : 0;
}

bool procfs_memory(int directory, struct process_memory *memory)
{
    char status[8192];
    procfs_read(directory, "status", status, sizeof status);
    memory->rss_bytes = status_bytes(status, "\nVmRSS:");
    memory->rss_peak_bytes = status_bytes(status, "\nVmHWM:");
    return memory->rss_bytes > 0;
}
