#include "libbfm/system/os.h"

#include <errno.h>
#include <linux/futex.h>
#include <linux/mempolicy.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#ifdef SYS_mmap2
#define SYS_MAP SYS_mmap2
#else
#define SYS_MAP SYS_mmap
#endif

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

#define LONG_BITS (8 * sizeof(long))
#define MASK_BITS 1024

static _Atomic size_t call_count;

static long call(long number, const long arguments[6])
{
    int saved_errno = errno;
    atomic_fetch_add_explicit(&call_count, 1, memory_order_relaxed);
    long result = syscall(number, arguments[0], arguments[1], arguments[2], arguments[3],
                          arguments[4], arguments[5]);
    errno = saved_errno;
    return result;
}

#define CALL(number, ...) call(number, (const long[6]){__VA_ARGS__})

static void *as_address(long result)
{
    return result == -1 ? NULL : (void *)result;
}

size_t os_page_size(void)
{
    static _Atomic size_t page_size;
    if (!PEEK(page_size))
        POKE(page_size, getauxval(AT_PAGESZ));
    return PEEK(page_size);
}

void *os_map(void *hint, size_t size)
{
    return as_address(CALL(SYS_MAP, (long)hint, (long)size, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1));
}

void *os_map_aligned(size_t size, size_t alignment, size_t offset)
{
    ASSERT(is_power_of_two(alignment) && alignment >= os_page_size());
    size_t padded;
    if (__builtin_add_overflow(size, alignment - os_page_size(), &padded))
        return NULL;
    char *raw = os_map(NULL, padded);
    if (!raw)
        return NULL;
    char *start = align_up(raw + offset, alignment) - offset;
    /* Should trimming fail, only address space is lost. */
    if (start > raw)
        os_unmap(raw, (size_t)(start - raw));
    if (start + size < raw + padded)
        os_unmap(start + size, (size_t)(raw + padded - (start + size)));
    return start;
}

bool os_unmap(void *start, size_t size)
{
    ASSERT(is_aligned(start, os_page_size()));
    return CALL(SYS_munmap, (long)start, (long)size) == 0;
}

void *os_remap(void *start, size_t size, size_t new_size)
{
    ASSERT(is_aligned(start, os_page_size()));
    return as_address(CALL(SYS_mremap, (long)start, (long)size, (long)new_size, MREMAP_MAYMOVE));
}

static bool advise(void *start, size_t size, int advice)
{
    ASSERT(is_aligned(start, os_page_size()));
    return CALL(SYS_madvise, (long)start, (long)size, advice) == 0;
}

bool os_purge(void *start, size_t size)
{
    return advise(start, size, MADV_DONTNEED);
}

void os_populate(void *start, size_t size)
{
    advise(start, size, MADV_POPULATE_WRITE);
}

bool os_advise_huge(void *start, size_t size, bool huge)
{
    return advise(start, size, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

bool os_peek(void *buffer, char *const *places, size_t count, size_t size)
{
    ASSERT(count <= OS_PEEK_MAX);
    struct iovec to = {buffer, count * size};
    struct iovec from[OS_PEEK_MAX];
    for (size_t i = 0; i < count; i++)
        from[i] = (struct iovec){places[i], size};
    long self = CALL(SYS_gettid, 0);
    return self > 0 && CALL(SYS_process_vm_readv, self, (long)&to, 1, (long)from, (long)count) ==
                           (long)to.iov_len;
}

size_t os_page_faults(void)
{
    long usage[18] = {0}; /* the kernel's struct rusage, whatever libc's time_t is */
    CALL(SYS_getrusage, RUSAGE_SELF, (long)usage);
    return (size_t)usage[8];
}

size_t os_address_space_limit(void)
{
    uint64_t limits[2] = {UINT64_MAX};
    CALL(SYS_prlimit64, 0, RLIMIT_AS, 0, (long)limits);
    return (size_t)MIN(limits[0], SIZE_MAX);
}

unsigned os_processor_count(void)
{
    unsigned long mask[MASK_BITS / LONG_BITS] = {0};
    if (CALL(SYS_sched_getaffinity, 0, sizeof mask, (long)mask) < 0)
        return MASK_BITS; /* the mask was too short */
    unsigned count = 0;
    for (size_t i = 0; i < COUNT_OF(mask); i++)
        count += (unsigned)__builtin_popcountl(mask[i]);
    return count;
}

unsigned os_current_node(void)
{
    unsigned node = 0;
    int saved_errno = errno;
    getcpu(NULL, &node); /* no system call where there is a vDSO */
    errno = saved_errno;
    return node;
}

void os_prefer_node(void *start, size_t size, unsigned node)
{
    int policy = -1;
    CALL(SYS_get_mempolicy, (long)&policy);
    if (policy != MPOL_DEFAULT || node >= MASK_BITS)
        return;
    unsigned long mask[MASK_BITS / LONG_BITS] = {0};
    mask[node / LONG_BITS] = 1UL << (node % LONG_BITS);
    CALL(SYS_mbind, (long)start, (long)size, MPOL_PREFERRED, (long)mask, MASK_BITS + 1);
}

void os_wait(_Atomic uint32_t *word, uint32_t value)
{
    CALL(SYS_futex, (long)word, FUTEX_WAIT_PRIVATE, (long)value);
}

void os_wake_one(_Atomic uint32_t *word)
{
    CALL(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, 1);
}

void os_nap(void)
{
    const long millisecond[2] = {0, 1000000};
    CALL(SYS_nanosleep, (long)millisecond);
}

uint32_t os_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint32_t)now.tv_sec * 1000 + (uint32_t)now.tv_nsec / 1000000;
}

bool os_protect(void *start, size_t size, int protection)
{
    return CALL(SYS_mprotect, (long)start, (long)size, protection) == 0;
}

void os_write_error(const char *text, size_t length)
{
    CALL(SYS_write, STDERR_FILENO, (long)text, (long)length);
}

size_t os_call_count(void)
{
    return PEEK(call_count);
}
