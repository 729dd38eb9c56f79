/* Every system call of the heap. They are made raw, since a tracer may wrap libc's functions.
 * None changes errno, and any may fail: the caller is left as it was. Sandboxes kill for calls that
 * other allocators do not make, so docs/heap.md lists these, and a test holds them to it. */
#ifndef BFM_OS_H
#define BFM_OS_H

#include "libbfm/base.h"

size_t os_page_size(void);

/* Zeroed memory that counts against the system's commit limit, at `hint` if that is vacant. It has
 * no huge pages, even where those are the default. */
void *os_map(void *hint, size_t size);

/* The same, with `offset` bytes before a multiple of `alignment`. */
void *os_map_aligned(size_t size, size_t alignment, size_t offset);
bool os_unmap(void *start, size_t size);
void *os_remap(void *start, size_t size, size_t new_size);

/* Gives pages back. After success they read as zero. */
bool os_purge(void *start, size_t size);
void os_populate(void *start, size_t size);
bool os_advise_huge(void *start, size_t size, bool huge);

/* Whether a mapping has ever been refused for ulimit -l, after mlockall. */
bool os_locked_memory_ran_out(void);
void os_unlock(void *start, size_t size);

/* Whether a word can be read and is not zero. The program may protect or unmap it at any time. */
bool os_word_is_set(const uint32_t *word);

/* Of the whole process. Wraps around. */
size_t os_page_faults(void);

/* SIZE_MAX if there is none. */
size_t os_address_space_limit(void);

unsigned os_processor_count(void);

/* Zero where asking would take a system call. */
#ifdef __aarch64__
#define OS_KNOWS_NODES false
#else
#define OS_KNOWS_NODES true
#endif
unsigned os_current_node(void);

/* Sleeps while *word is `value`, and perhaps less. */
void os_wait(_Atomic uint32_t *word, uint32_t value);
void os_wake_one(_Atomic uint32_t *word);
void os_nap(void);

/* Milliseconds on a coarse clock that wraps around. Makes no system call. */
uint32_t os_now(void);

bool os_protect(void *start, size_t size, int protection);
void os_write_error(const char *text, size_t length);
size_t os_call_count(void);

#endif
