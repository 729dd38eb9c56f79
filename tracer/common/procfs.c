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

#define LONGEST_LINE 8192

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

bool procfs_visit_lines(int fd, void (*visit)(char *line, void *context), void *context)
{
    char buffer[4 * LONGEST_LINE];
    size_t kept = 0;
    for (off_t offset = 0;;) {
        ssize_t got = pread(fd, buffer + kept, sizeof buffer - kept, offset);
        if (got <= 0) {
            buffer[kept] = '\0';
            if (got == 0 && kept)
                visit(buffer, context);
            return got == 0;
        }
        offset += got;
        char *line = buffer, *end = buffer + kept + got;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line)));
             line = newline + 1) {
            *(newline - line > LONGEST_LINE ? line + LONGEST_LINE : newline) = '\0';
            visit(line, context);
        }
        kept = end - line > LONGEST_LINE ? LONGEST_LINE : (size_t)(end - line);
        memmove(buffer, line, kept);
    }
}

bool procfs_visit_file(int directory, const char *name, void (*visit)(char *line, void *context),
                       void *context)
{
    int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool is_whole = procfs_visit_lines(fd, visit, context);
    close(fd);
    return is_whole;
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

static void take_size(const char *line, const char *label, uint64_t *bytes)
{
    if (strncmp(line, label, strlen(label)) == 0)
        *bytes = strtoull(line + strlen(label), NULL, 10) * 1024;
}

static void take_status_line(char *line, void *context)
{
    struct process_memory *memory = context;
    take_size(line, "VmRSS:", &memory->rss_bytes);
    take_size(line, "VmHWM:", &memory->rss_peak_bytes);
}

bool procfs_memory(int directory, struct process_memory *memory)
{
    *memory = (struct process_memory){0};
    procfs_visit_file(directory, "status", take_status_line, memory);
    return memory->rss_bytes > 0;
}

struct field {
    const char *label;
    uint64_t value;
};

static void look_for_field(char *line, void *context)
{
    struct field *field = context;
    if (strncmp(line, field->label, strlen(field->label)) != 0)
        return;
    for (char *next = line + strlen(field->label), *end;; next = end) {
        uint64_t value = strtoull(next, &end, 10);
        if (end == next)
            return;
        field->value = value;
    }
}

uint64_t procfs_field(int directory, const char *name, const char *label)
{
    struct field field = {label, 0};
    procfs_visit_file(directory, name, look_for_field, &field);
    return field.value;
}
