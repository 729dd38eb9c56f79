/* System calls for code that runs inside malloc. They bypass libc's wrappers, which are
 * cancellation points, and which the program may have wrapped with code that allocates. */
#ifndef BFM_EMIT_SYSTEM_H
#define BFM_EMIT_SYSTEM_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "libbfm/assert.h"
#include "tracer/emit/base/seccomp.h"

#define likely(condition)   __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define THREAD_LOCAL        __thread __attribute__((tls_model("initial-exec")))
#define EXPORT              __attribute__((visibility("default")))
#define SLOW_PATH           __attribute__((noinline, cold))
#define COUNT(array)        (sizeof(array) / sizeof((array)[0]))

/* Defines a function that only this library can call. */
#define ASSEMBLY_FUNCTION(name, code)                                                              \
    __asm__(".pushsection .text; .p2align 4; .globl " #name "; .hidden " #name ";"                 \
            ".type " #name ", %function;" #name ": .cfi_startproc;" code ";"                       \
            ".cfi_endproc; .size " #name ", . - " #name "; .popsection")

/* The smallest page of any system. Stepping by it visits every page. */
#define MIN_PAGE ((uintptr_t)4096)

/* Throughout the tracer, a call that the program's seccomp filters forbid fails with EPERM. */
#define syscall(...) checked_system_call(__VA_ARGS__)
long checked_system_call(long number, ...);

/* Ahead of calls that are of no use without each other. Every argument is taken to be 0. */
bool system_call_is_allowed(long number);

/* For a call that the program itself has asked for. */
long unchecked_system_call(long number, const long arguments[SYSTEM_CALL_ARGUMENTS]);

/* What a descriptor leads to. The program can close one and reuse its number at any time. */
struct file_identity {
    uint64_t device;
    uint64_t inode;
};

bool identify_file(int fd, struct file_identity *identity);
bool is_same_file(int fd, const struct file_identity *identity);
int open_file(const char *path, int flags);
void close_file(int fd);

void *raw_mmap(void *address, size_t size, int protection, int flags, int fd, int64_t offset);

/* Asks the kernel, so it never faults. */
bool page_is_readable(uintptr_t address);

uint64_t monotonic_ns(void);

void nap(unsigned milliseconds);

/* Both work across processes. The wait returns false if it ran out of time. */
bool futex_wait(_Atomic uint32_t *word, uint32_t expected, unsigned milliseconds);
void futex_wake(_Atomic uint32_t *word);

/* Signal masks as the kernel has them, glibc's reserved signals included. */
uint64_t block_all_signals(void);
uint64_t block_signals_but_faults(void);
void restore_signals(uint64_t mask);

/* For rare and short sections. A zeroed word is unlocked. */
void take_lock(_Atomic uint32_t *lock);
void drop_lock(_Atomic uint32_t *lock);

/* Writes `value` with a terminator, and returns the terminator's address. */
char *append_number(char *text, unsigned long value, unsigned base);

#endif
