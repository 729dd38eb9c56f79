/* Every system call of the heap. They are made raw, since a tracer may wrap libc's functions.
 * None changes errno, and any may fail: the caller is left as it was. */
#ifndef BFM_OS_H
#define BFM_OS_H

#include "libbfm/base.h"

size_t os_page_size(void);

/* Zeroed memory that counts against the system's commit limit, at `hint` if that is vacant. */
void *os_map(void *hint, size_t size);

/* The same, with `offset` bytes before a multiple of `alignment`. */
void *os_map_aligned(size_t size, size_t alignment, size_t offset);
bool os_unmap(void *start, size_t size);
void *os_remap(void *start, size_t size, size_t new_size);

/* Gives pages back. After success they read as zero. */
bool os_purge(void *start, size_t size);
void os_populate(void *start, size_t size);
bool os_advise_huge(void *start, size_t size, bool huge);

/* Copies `size` bytes from each of up to OS_PEEK_MAX places, which the program may have protected
 * or unmapped, into consecutive parts of `buffer`. */
#define OS_PEEK_MAX 16
bool os_peek(void *buffer, char *const *places, size_t count, size_t size);

/* Of the whole process. Wraps around. */
size_t os_page_faults(void);

/* SIZE_MAX if there is none. */
size_t os_address_space_limit(void);

unsigned os_processor_count(void);
unsigned os_current_node(void);

/* Has the range's pages come from `node`, unless the user has set a memory policy. */
void os_prefer_node(void *start, size_t size, unsigned node);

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
