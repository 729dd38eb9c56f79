#include "libbfm/api/api.h"

#include <errno.h>
#include <gnu/libc-version.h>

/* As on glibc, an alignment that is no power of two is rounded up to one. */
void *heap_memalign_for(size_t alignment, size_t size, enum bfm_allocator allocator)
{
    if (alignment <= ALIGNMENT)
        return heap_malloc_for(size, allocator);
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    while (!is_power_of_two(alignment))
        alignment += alignment & -alignment;
    return allocate_observed(
        (struct order){.size = size, .alignment = alignment, .allocator = (uint8_t)allocator});
}

void *heap_memalign(size_t alignment, size_t size)
{
    return heap_memalign_for(alignment, size, BFM_BY_MEMALIGN);
}

void *heap_aligned_alloc(size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) && strverscmp(gnu_get_libc_version(), "2.38") >= 0) {
        errno = EINVAL;
        return NULL;
    }
    return heap_memalign(alignment, size);
}

int heap_posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = heap_memalign(alignment, size);
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

void *heap_valloc(size_t size)
{
    return heap_memalign(os_page_size(), size);
}

void *heap_pvalloc(size_t size)
{
    return heap_valloc(size > LARGE_MAX ? size : round_up(size, os_page_size()));
}

PUBLIC_ALIAS(memalign, heap_memalign);
PUBLIC_ALIAS(aligned_alloc, heap_aligned_alloc);
PUBLIC_ALIAS(posix_memalign, heap_posix_memalign);
PUBLIC_ALIAS(valloc, heap_valloc);
PUBLIC_ALIAS(pvalloc, heap_pvalloc);
PUBLIC_ALIAS(__libc_memalign, heap_memalign);
PUBLIC_ALIAS(__libc_valloc, heap_valloc);
PUBLIC_ALIAS(__libc_pvalloc, heap_pvalloc);
