#include "tracer/accountant/surveyor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tracer/common/procfs.h"
#include "tracer/common/sockets.h"

/* The kernel's struct pm_scan_arg and struct page_region, which older headers lack. */
struct scan_request {
    uint64_t size, flags, start, end, walk_end, regions, capacity, max_pages;
    uint64_t inverted, required, any_of, returned;
};
struct scan_region {
    uint64_t start, end, categories;
};
#define SCAN_PAGEMAP     _IOWR('f', 16, struct scan_request)
#define CATEGORY_PRESENT (1 << 3)
#define CATEGORY_ZERO    (1 << 5) /* the shared page of zeros, which is in no RSS */

/* The program's mmap and munmap wait for each call, so one call looks at few pages. */
#define PAGES_PER_SCAN   8192
#define REGIONS_PER_SCAN 512

#define ENTRY_PRESENT    (UINT64_C(1) << 63)
#define ENTRIES_PER_READ 4096

/* Reading pagemap takes time for absent pages too. The search for an area's resident pages is given
 * up after this many entries for each of them, beyond a first allowance. */
#define ENTRIES_PER_RESIDENT_PAGE 16
#define ENTRIES_ALLOWED           (1 << 20)

static bool kernel_can_scan(int pagemap)
{
    return ioctl(pagemap, SCAN_PAGEMAP,
                 &(struct scan_request){.size = sizeof(struct scan_request)}) == 0;
}

static const char *obstacle_of(int error)
{
    return error == EACCES || error == EPERM ? "the process is not dumpable, or has another user"
           : error == ENOENT                 ? "this kernel or sandbox has no /proc/PID/pagemap"
                                             : "/proc/PID/pagemap cannot be opened";
}

const char *surveyor_open(struct surveyor *surveyor, int proc_directory, bool may_scan)
{
    if (proc_directory < 0)
        return "the process cannot be found in /proc";
    int pagemap = openat(proc_directory, "pagemap", O_RDONLY | O_CLOEXEC);
    if (pagemap < 0)
        return obstacle_of(errno);
    bool can_scan = may_scan && kernel_can_scan(pagemap);
    int maps = openat(proc_directory, can_scan ? "maps" : "smaps", O_RDONLY | O_CLOEXEC);
    if (maps < 0) {
        close(pagemap);
        return "/proc/PID/maps cannot be opened";
    }
    *surveyor = (struct surveyor){true, pagemap, maps, can_scan};
    return NULL;
}

void surveyor_close(struct surveyor *surveyor)
{
    if (surveyor->is_open) {
        close(surveyor->pagemap);
        close(surveyor->maps);
    }
    surveyor->is_open = false;
}

static void add_run(struct survey *survey, uint64_t start, uint64_t end)
{
    struct resident_run none = {0};
    struct resident_run *last =
        survey->runs.count ? &survey->runs.items[survey->runs.count - 1] : &none;
    start = MAX_OF(start, last->end);
    if (start >= end)
        return;
    struct resident_run run = {start, end, last->before + last->end - last->start};
    if (last != &none && last->end == start)
        last->end = end;
    else
        *vector_add(&survey->runs) = run;
}

static bool scan_pages(int pagemap, struct survey *survey)
{
    struct scan_region regions[REGIONS_PER_SCAN];
    struct scan_request request = {
        .size = sizeof request,
        .end = survey->areas.items[survey->areas.count - 1].end,
        .regions = (uintptr_t)regions,
        .capacity = COUNT_OF(regions),
        .max_pages = PAGES_PER_SCAN,
        .inverted = CATEGORY_ZERO,
        .required = CATEGORY_PRESENT | CATEGORY_ZERO,
        .returned = CATEGORY_PRESENT,
    };
    for (; request.start < request.end; request.start = request.walk_end) {
        int count = ioctl(pagemap, SCAN_PAGEMAP, &request);
        if (count < 0 || request.walk_end <= request.start)
            return false;
        for (int i = 0; i < count; i++)
            add_run(survey, regions[i].start, regions[i].end);
    }
    return true;
}

/* Finds the `resident` bytes that smaps has counted in an area. */
static void read_pages(int pagemap, struct area area, uint64_t resident, struct survey *survey)
{
    uint64_t entries[ENTRIES_PER_READ], page = (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t missing = resident / page, next = area.start / page, end = area.end / page;
    uint64_t last = next + ENTRIES_ALLOWED + missing * ENTRIES_PER_RESIDENT_PAGE;
    while (missing > 0 && missing < end - next && next < last) {
        ssize_t got =
            pread(pagemap, entries, MIN_OF(end - next, COUNT_OF(entries)) * sizeof *entries,
                  (off_t)(next * sizeof *entries));
        if (got <= 0)
            return;
        for (size_t i = 0; i < (size_t)got / sizeof *entries && missing > 0; i++, next++) {
            if (entries[i] & ENTRY_PRESENT) {
                add_run(survey, next * page, (next + 1) * page);
                missing--;
            }
        }
    }
    add_run(survey, next * page, MIN_OF(next + missing, end) * page);
}

static bool begins_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_our_segment(const struct wire_control *control, uint64_t id)
{
    uint32_t count = MIN_OF(atomic_load(&control->segment_count), WIRE_MAX_SEGMENTS);
    for (uint32_t i = 0; i < count; i++)
        if ((uint64_t)control->segment_ids[i] == id)
            return true;
    return false;
}

/* The inode of a System V segment is its id. */
static enum area_kind kind_of(const char *rights, uint64_t inode, const char *name,
                              const struct wire_control *control)
{
    if (strstr(name, "/libbfm-trace.so") ||
        (begins_with(name, "/SYSV") && is_our_segment(control, inode)))
        return AREA_TRACER;
    if (rights[3] == 's' && (rights[1] == 'w' || begins_with(name, "/SYSV")))
        return AREA_SHARED;
    if (!*name || begins_with(name, "[heap]") || begins_with(name, "[anon:"))
        return AREA_ANONYMOUS;
    return rights[1] == 'w' ? AREA_DATA : AREA_CODE;
}

static char *after_field(char *text)
{
    text += strcspn(text, " ");
    return text + strspn(text, " ");
}

/* "START-END RIGHTS OFFSET DEVICE INODE NAME" */
static bool parse_area(char *line, const struct wire_control *control, struct area *area)
{
    char *next;
    area->start = strtoull(line, &next, 16);
    if (*next != '-')
        return false;
    area->end = strtoull(next + 1, &next, 16);
    char *rights = after_field(next);
    char *inode = after_field(after_field(after_field(rights)));
    if (!*inode)
        return false;
    area->kind = kind_of(rights, strtoull(inode, NULL, 10), after_field(inode), control);
    return true;
}

struct maps_reading {
    const struct surveyor *surveyor;
    const struct wire_control *control;
    struct survey *survey;
    bool is_area_listed; /* the one that the lines of smaps are about */
};

static void take_line(char *line, void *context)
{
    struct maps_reading *reading = context;
    struct survey *survey = reading->survey;
    struct area area, last = {0};
    if (survey->areas.count)
        last = survey->areas.items[survey->areas.count - 1];
    if (parse_area(line, reading->control, &area)) {
        /* The file changes as it is read; and [vsyscall] lies among the kernel's addresses. */
        area.start = MAX_OF(area.start, last.end);
        reading->is_area_listed = area.start < area.end && area.end <= INT64_MAX;
        if (reading->is_area_listed)
            *vector_add(&survey->areas) = area;
    } else if (reading->is_area_listed && begins_with(line, "Rss:")) {
        read_pages(reading->surveyor->pagemap, last,
                   strtoull(line + strlen("Rss:"), NULL, 10) * 1024, survey);
    }
}

/* Once the image is gone, the files end early without an error. */
static bool image_exists(const struct surveyor *surveyor)
{
    uint64_t entry;
    return pread(surveyor->pagemap, &entry, sizeof entry, 0) == sizeof entry;
}

bool surveyor_take(const struct surveyor *surveyor, const struct wire_control *control,
                   struct survey *survey)
{
    jmp_buf escape;
    if (setjmp(escape) != 0) {
        out_of_memory_exit = NULL;
        return false;
    }
    out_of_memory_exit = &escape;
    struct maps_reading reading = {surveyor, control, survey, false};
    bool is_whole = procfs_visit_lines(surveyor->maps, take_line, &reading) &&
                    survey->areas.count > 0 &&
                    (!surveyor->can_scan || scan_pages(surveyor->pagemap, survey));
    out_of_memory_exit = NULL;
    return is_whole && image_exists(surveyor);
}
