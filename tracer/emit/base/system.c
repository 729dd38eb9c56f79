#include "tracer/emit/base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>

bool identify_file(int fd, struct file_identity *identity)
{
    struct stat64 status;
#ifdef SYS_fstat64
    if (syscall(SYS_fstat64, fd, &status) != 0)
#else
    if (syscall(SYS_fstat, fd, &status) != 0)
#endif
        return false;
    *identity = (struct file_identity){status.st_dev, status.st_ino};
    return true;
}

bool is_same_file(int fd, const struct file_identity *identity)
{
    struct file_identity now;
    return identify_file(fd, &now) && now.device == identity->device &&
           now.inode == identity->inode;
}

int open_file(const char *path, int flags)
{
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_LARGEFILE, 0);
}

void close_file(int fd)
{
    syscall(SYS_close, fd);
}

void *raw_mmap(void *address, size_t size, int protection, int flags, int fd, int64_t offset)
{
#ifdef SYS_mmap2
    if (offset % 4096 != 0 || (uint64_t)offset / 4096 > ULONG_MAX) {
        errno = EINVAL;
        return MAP_FAILED;
    }
    return (void *)syscall(SYS_mmap2, address, size, protection, flags, fd, (long)(offset / 4096));
#else
    return (void *)syscall(SYS_mmap, address, size, (long)protection, (long)flags, (long)fd,
                           offset);
#endif
}

/* The kernel copies the mask in before it looks at the operation, which is an invalid one. */
bool page_is_readable(uintptr_t address)
{
    uintptr_t page = address & ~(MIN_PAGE - 1);
    if (page == 0)
        return false;
    int saved_errno = errno;
    syscall(SYS_rt_sigprocmask, -1, page, NULL, sizeof(uint64_t));
    bool readable = errno == EINVAL;
    errno = saved_errno;
    return readable;
}

uint64_t monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

bool futex_wait(_Atomic uint32_t *word, uint32_t expected, unsigned milliseconds)
{
    long limit[2] = {(long)(milliseconds / 1000), (long)(milliseconds % 1000) * 1000000};
    return syscall(SYS_futex, word, FUTEX_WAIT, expected, limit) == 0 || errno != ETIMEDOUT;
}

void nap(unsigned milliseconds)
{
    static _Atomic uint32_t never_woken;
    futex_wait(&never_woken, 0, milliseconds);
}

void futex_wake(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX);
}

static uint64_t block_signals(uint64_t signals)
{
    uint64_t before = 0;
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &signals, &before, sizeof signals);
    return before;
}

uint64_t block_all_signals(void)
{
    return block_signals(UINT64_MAX);
}

uint64_t block_signals_but_faults(void)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    uint64_t signals = UINT64_MAX;
    for (size_t i = 0; i < COUNT(faults); i++)
        signals &= ~(UINT64_C(1) << (faults[i] - 1));
    return block_signals(signals);
}

void restore_signals(uint64_t mask)
{
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}

enum {
    UNLOCKED,
    LOCKED,
    CONTENDED
};

void take_lock(_Atomic uint32_t *lock)
{
    uint32_t expected = UNLOCKED;
    if (atomic_compare_exchange_strong(lock, &expected, LOCKED))
        return;
    while (atomic_exchange(lock, CONTENDED) != UNLOCKED)
        futex_wait(lock, CONTENDED, 1000);
}

void drop_lock(_Atomic uint32_t *lock)
{
    ASSERT(atomic_load(lock) != UNLOCKED);
    if (atomic_exchange(lock, UNLOCKED) == CONTENDED)
        syscall(SYS_futex, lock, FUTEX_WAKE, 1);
}

char *append_number(char *text, unsigned long value, unsigned base)
{
    char *end = text + 1;
    for (unsigned long rest = value / base; rest > 0; rest /= base)
        end++;
    *end = '\0';
    for (char *digit = end; digit > text; value /= base)
        *--digit = "0123456789abcdef"[value % base];
    return end;
}
