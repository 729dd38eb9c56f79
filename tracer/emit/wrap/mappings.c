/* Reports the program's own mappings. */
#include <stdarg.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "tracer/emit/events/events.h"
#include "tracer/emit/wrap/wrap.h"

static struct {
    __typeof__(mmap64) *map;
    __typeof__(munmap) *unmap;
    __typeof__(mremap) *remap;
} next;

static size_t whole_pages(size_t size)
{
    size_t page = getauxval(AT_PAGESZ);
    return (size + page - 1) & ~(page - 1);
}

static void report_mapping(void *start, size_t size, const struct registers *caller)
{
    if (tracing_is_active())
        report_block(WIRE_MAP, start, whole_pages(size), caller);
    else
        report_range(WIRE_UNMAP, start, whole_pages(size)); /* it may have replaced another */
}

static void *map_at_any_offset(void *address, size_t size, int protection, int flags, int fd,
                               off64_t offset)
{
    void *start = next.map ? next.map(address, size, protection, flags, fd, offset)
                           : raw_mmap(address, size, protection, flags, fd, offset);
    if (start != MAP_FAILED)
        report_mapping(start, size, &CALLER_REGISTERS());
    return start;
}

static void *map(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    return map_at_any_offset(address, size, protection, flags, fd, offset);
}

/* An unmapping is reported beforehand, because another thread can be given the addresses at once.
 */
static int unmap(void *start, size_t size)
{
    report_range(WIRE_UNMAP, start, whole_pages(size));
    int result = next.unmap ? next.unmap(start, size) : (int)syscall(SYS_munmap, start, size);
    if (result != 0)
        report_undo();
    return result;
}

static void *remap(void *old, size_t old_size, size_t size, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    void *wanted = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? va_arg(arguments, void *) : NULL;
    va_end(arguments);

    report_range(WIRE_UNMAP, old, flags & MREMAP_DONTUNMAP ? 0 : whole_pages(old_size));
    void *start = next.remap ? next.remap(old, old_size, size, flags, wanted)
                             : (void *)syscall(SYS_mremap, old, old_size, size, flags, wanted);
    if (start == MAP_FAILED)
        report_undo();
    else
        report_mapping(start, size, &CALLER_REGISTERS());
    return start;
}

EXPORT_AS(mmap, map);
EXPORT_AS(mmap64, map_at_any_offset);
EXPORT_AS(munmap, unmap);
EXPORT_AS(mremap, remap);

void wrap_mapping_calls(void)
{
    next.map = wrap("mmap64", map_at_any_offset);
    wrap("mmap", map);
    next.unmap = wrap("munmap", unmap);
    next.remap = wrap("mremap", remap);
}
