#include "tracer/common/containers/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE_BYTES ((size_t)2 << 20)

/* Up to here a mapping of its own would cost a short process more than it saves. */
#define SMALL_BYTES ((size_t)16 << 10)

jmp_buf *out_of_memory_exit;

void out_of_memory(void)
{
    if (out_of_memory_exit)
        longjmp(*out_of_memory_exit, 1);
    (void)fputs("bfm: out of memory\n", stderr);
    exit(2);
}

static void *checked(void *memory)
{
    if (!memory || memory == MAP_FAILED)
        out_of_memory();
    return memory;
}

void *allocate_zeroed(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

char *copy_text(const char *text)
{
    return checked(strdup(text ? text : ""));
}

char *format_text(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

void *vector_grow(void *items, size_t *capacity, size_t count, size_t size)
{
    size_t wanted = count + count / 2 + 8;
    items = checked(reallocarray(items, wanted, size));
    *capacity = wanted;
    return items;
}

void pages_prefer_huge(void *pages, size_t bytes)
{
    if (bytes >= HUGE_PAGE_BYTES)
        madvise(pages, bytes, MADV_HUGEPAGE);
}

void *pages_map(size_t bytes)
{
    if (bytes <= SMALL_BYTES)
        return allocate_zeroed(bytes, 1);
    return checked(mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}

void pages_unmap(void *pages, size_t bytes)
{
    if (bytes <= SMALL_BYTES)
        free(pages);
    else if (pages)
        munmap(pages, bytes);
}

void *sparse_grow(void *items, size_t *capacity, size_t count, size_t size)
{
    if (count > SIZE_MAX / 4 / size)
        out_of_memory();
    size_t wanted = MAX_OF(2 * count, 16), old_bytes = *capacity * size;
    void *larger;
    if (old_bytes > SMALL_BYTES) {
        larger = checked(mremap(items, old_bytes, wanted * size, MREMAP_MAYMOVE));
    } else {
        larger = pages_map(wanted * size);
        if (items)
            memcpy(larger, items, old_bytes);
        free(items);
    }
    *capacity = wanted;
    return larger;
}
