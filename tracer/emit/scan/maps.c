#include "tracer/emit/scan/maps.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/auxv.h>

#include "tracer/emit/base/system.h"
#include "tracer/emit/scan/scratch.h"

#define TEXT_BYTES        (2 * PATH_MAX)
#define PAGES_AT_A_TIME   4096
#define IN_MEMORY_OR_SWAP (UINT64_C(3) << 62)

static int pagemap = -1;
static char *lines;
static uint64_t *page_states;
static unsigned char *cached;

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static uintptr_t read_hex(const char **text)
{
    static const char digits[] = "0123456789abcdef";
    uintptr_t value = 0;
    for (const char *digit; **text && (digit = strchr(digits, **text)); ++*text)
        value = value * 16 + (uintptr_t)(digit - digits);
    return value;
}

static const char *next_field(const char *text)
{
    text += strcspn(text, " ");
    return text + strspn(text, " ");
}

/* Reading a device's memory can have effects. */
static bool is_device(const char *name)
{
    return starts_with(name, "[v") || starts_with(name, "anon_inode:") ||
           (starts_with(name, "/dev/") && !starts_with(name, "/dev/zero") &&
            !starts_with(name, "/dev/shm/"));
}

/* "start-end rwxp offset device inode name". */
static struct maps_entry parse_line(const char *line)
{
    struct maps_entry mapping;
    mapping.range.start = read_hex(&line);
    line += *line == '-';
    mapping.range.end = read_hex(&line);
    const char *rights = next_field(line);
    const char *name = next_field(next_field(next_field(next_field(rights))));
    bool anonymous = *name == '\0' || *name == '[';

    mapping.can_hold_pointers =
        *rights == 'r' && (rights[1] == 'w' || anonymous) && !is_device(name);
    mapping.is_first_stack = starts_with(name, "[stack]");
    mapping.is_shared = starts_with(rights, "rw") && rights[3] == 's';
    return mapping;
}

static bool visit_lines(int fd, char *text, mapping_visitor *visit, void *context)
{
    size_t held = 0;
    for (;;) {
        long bytes = syscall(SYS_read, fd, text + held, TEXT_BYTES - held);
        if (bytes <= 0)
            return bytes == 0 && held == 0;
        held += (size_t)bytes;
        char *line = text;
        for (char *end; (end = memchr(line, '\n', held - (size_t)(line - text))); line = end + 1) {
            *end = '\0';
            struct maps_entry mapping = parse_line(line);
            visit(&mapping, context);
        }
        held -= (size_t)(line - text);
        memmove(text, line, held);
    }
}

bool maps_prepare(void)
{
    lines = scratch_take(TEXT_BYTES, 1);
    page_states = scratch_take(PAGES_AT_A_TIME, sizeof *page_states);
    cached = scratch_take(PAGES_AT_A_TIME, 1);
    return lines && page_states && cached;
}

/* Through the thread's directory: that of the process is empty once the first thread has exited. */
bool maps_visit(mapping_visitor *visit, void *context)
{
    int fd = open_file("/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    pagemap = open_file("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
    bool complete = visit_lines(fd, lines, visit, context);
    close_file(fd);
    if (pagemap >= 0)
        close_file(pagemap);
    return complete;
}

/* A process that has changed its user may not read its own pagemap. */
static void read_page_states(uintptr_t first_page, size_t count)
{
    size_t bytes = count * sizeof *page_states;
    if (pagemap >= 0 &&
        lseek64(pagemap, (off64_t)(first_page * sizeof *page_states), SEEK_SET) >= 0 &&
        syscall(SYS_read, pagemap, page_states, bytes) == (long)bytes)
        return;
    for (size_t i = 0; i < count; i++)
        page_states[i] = IN_MEMORY_OR_SWAP;
}

static void add_cached_pages(uintptr_t start, size_t count, size_t page_size)
{
    bool is_known = syscall(SYS_mincore, start, count * page_size, cached) == 0;
    for (size_t i = 0; i < count; i++)
        if (!is_known || cached[i] & 1)
            page_states[i] = IN_MEMORY_OR_SWAP;
}

void maps_visit_touched(const struct maps_entry *mapping, page_visitor *visit, void *context)
{
    uintptr_t page_size = getauxval(AT_PAGESZ);
    for (struct address_range range = mapping->range; range.start < range.end;) {
        uintptr_t end_page = (range.end - 1) / page_size + 1;
        size_t count = end_page - range.start / page_size;
        count = count < PAGES_AT_A_TIME ? count : PAGES_AT_A_TIME;
        uintptr_t first_page = end_page - count;
        read_page_states(first_page, count);
        if (mapping->is_shared)
            add_cached_pages(first_page * page_size, count, page_size);
        while (count-- > 0) {
            uintptr_t page = (first_page + count) * page_size;
            struct address_range part = {page > range.start ? page : range.start, range.end};
            if ((page_states[count] & IN_MEMORY_OR_SWAP) && page_is_readable(part.start))
                visit(part, context);
            range.end = part.start;
        }
    }
}
