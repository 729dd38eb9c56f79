#include "libbfm/system/os.h"

#include "libbfm/observed.h"

#include <errno.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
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
static _Atomic bool locked_memory_ran_out;

/* As the kernel does, returns an error as its negative. */
static long call(long number, const long arguments[6])
{
    OBSERVE(if (!bfm_observe_system_call(number, arguments)) return -EPERM);
    int saved_errno = errno;
    atomic_fetch_add_explicit(&call_count, 1, memory_order_relaxed);
    long result = syscall(number, arguments[0], arguments[1], arguments[2], arguments[3],
                          arguments[4], arguments[5]);
    result = result == -1 ? -errno : result;
    errno = saved_errno;
    return result;
}

#define CALL(number, ...) call(number, (const long[6]){__VA_ARGS__})

static void *as_address(long result)
{
    if (result == -EAGAIN)
        POKE(locked_memory_ran_out, true);
    return result < 0 && result > -4096 ? NULL : (void *)result;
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
    void *start = as_address(CALL(SYS_MAP, (long)hint, (long)size, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1));
    if (start)
        os_advise_huge(start, size, false);
    return start;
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

bool os_locked_memory_ran_out(void)
{
    return PEEK(locked_memory_ran_out);
}

void os_unlock(void *start, size_t size)
{
    CALL(SYS_munlock, (long)start, (long)size);
}

/* A futex operation that moves no waiter still compares the word, and the kernel bears any fault.
 */
bool os_word_is_set(const uint32_t *word)
{
    static uint32_t nowhere;
    return CALL(SYS_futex, (long)word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, (long)&nowhere, 0) ==
           -EAGAIN;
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
    if (OS_KNOWS_NODES)
        getcpu(NULL, &node);
    errno = saved_errno;
    return node;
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
