/* The linker sends the heap's calls of syscall, getauxval, getcpu and clock_gettime here. */
#include "tests/libbfm/support/machine.h"

#include "tests/libbfm/support/harness.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#ifndef SYS_mmap2
#define SYS_mmap2 (-1)
#endif

long __real_syscall(long number, ...);
unsigned long __real_getauxval(unsigned long type);
long __wrap_syscall(long number, long a, long b, long c, long d, long e, long f);
unsigned long __wrap_getauxval(unsigned long type);
int __wrap_clock_gettime(clockid_t clock, struct timespec *time);

int __wrap_getcpu(unsigned *processor, unsigned *node);

struct machine machine = {.now_ms = UINT32_MAX - 1000}; /* about to wrap around */
__thread unsigned machine_node;

unsigned long __wrap_getauxval(unsigned long type)
{
    return type == AT_PAGESZ && machine.page_size ? machine.page_size : __real_getauxval(type);
}

int __wrap_clock_gettime(__attribute__((unused)) clockid_t clock, struct timespec *time)
{
    uint32_t now = PEEK(machine.now_ms);
    *time = (struct timespec){(time_t)(now / 1000), (long)(now % 1000) * 1000000};
    return 0;
}

int __wrap_getcpu(__attribute__((unused)) unsigned *processor, unsigned *node)
{
    *node = machine_node;
    return 0;
}

static long fail_with(int error)
{
    errno = error;
    return -1;
}

static void assert_whole_pages(long start, long size)
{
    assert_int_equal((size_t)(start | size) % __wrap_getauxval(AT_PAGESZ), 0);
}

static long map_aligned(long hint, size_t size)
{
    size_t slack = machine.page_size;
    char *raw =
        mmap((void *)hint, size + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (raw == MAP_FAILED || !slack)
        return (long)raw;
    char *start = align_up(raw, slack);
    munmap(raw, (size_t)(start - raw));
    munmap(start + size, (size_t)(raw + slack - start));
    return (long)start;
}

static bool exceeds_limit(long more)
{
    return machine.mappable && more > 0 && machine.mapped + (size_t)more > machine.mappable;
}

static long map(long hint, long size)
{
    assert_whole_pages(hint, size);
    long start = exceeds_limit(size) ? fail_with(ENOMEM) : map_aligned(hint, (size_t)size);
    machine.map_calls++;
    machine.unadvised += start == -1 ? 0 : (size_t)size;
    machine.mapped += start == -1 ? 0 : (size_t)size;
    return start;
}

static long remap(long start, long size, long new_size)
{
    assert_whole_pages(start, size | new_size);
    if (exceeds_limit(new_size - size))
        return fail_with(ENOMEM);
    long to = machine.page_size ? map_aligned(0, (size_t)new_size) : 0;
    long moved = (long)mremap((void *)start, (size_t)size, (size_t)new_size,
                              MREMAP_MAYMOVE | (to ? MREMAP_FIXED : 0), (void *)to);
    machine.remap_calls++;
    machine.mapped += moved == -1 ? 0 : (size_t)(new_size - size);
    return moved;
}

long __wrap_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    if (number == SYS_futex)
        return __real_syscall(number, a, b, c, d, e, f);
    size_t call = ++machine.calls;
    if (call >= machine.first_failure && call <= machine.last_failure)
        return fail_with(ENOMEM);
    if (number == SYS_mmap || number == SYS_mmap2)
        return map(a, b);
    if (number == SYS_mremap)
        return remap(a, b, c);
    if (number == SYS_munmap || number == SYS_madvise)
        assert_whole_pages(a, b);
    machine.mapped -= number == SYS_munmap ? (size_t)b : 0;
    if (number == SYS_madvise && (c == MADV_HUGEPAGE || c == MADV_NOHUGEPAGE)) {
        machine.huge_bytes += c == MADV_HUGEPAGE ? (size_t)b : 0;
        machine.unadvised -= c == MADV_NOHUGEPAGE ? MIN((size_t)b, machine.unadvised) : 0;
        __real_syscall(number, a, b, c); /* a kernel may be built without them */
        return 0;
    }
    return __real_syscall(number, a, b, c, d, e, f);
}

void work_lightly(unsigned milliseconds)
{
    for (unsigned passed = 0; passed < milliseconds; passed += 100) {
        machine.now_ms += 100;
        heap_free(heap_malloc(40));
    }
}

size_t resident_bytes(const void *start, size_t size)
{
    size_t page = __real_getauxval(AT_PAGESZ);
    size_t bytes = 0;
    unsigned char *pages = calloc(size / page + 2, 1);
    char *first = align_down(start, page);
    assert_int_equal(mincore(first, (size_t)((const char *)start + size - first), pages), 0);
    for (size_t i = 0; i < size / page + 2; i++)
        bytes += pages[i] & 1 ? page : 0;
    free(pages);
    return bytes;
}
