/* Passes blocks between malloc and the names of whichever other allocator is loaded, both ways, and
 * loses some. As a library, does the passing before any constructor of the heap's has run. */
#include "expect.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stdint.h>
#include <string.h>

#define WEAK __attribute__((weak))

WEAK void *mallocx(size_t size, int flags);
WEAK void *rallocx(void *block, size_t size, int flags);
WEAK size_t xallocx(void *block, size_t size, size_t extra, int flags);
WEAK size_t sallocx(void *block, int flags);
WEAK size_t nallocx(size_t size, int flags);
WEAK void dallocx(void *block, int flags);
WEAK void sdallocx(void *block, size_t size, int flags);
WEAK void *tc_malloc(size_t size);
WEAK void *tc_realloc(void *block, size_t size);
WEAK size_t tc_malloc_size(void *block);
WEAK size_t MallocExtension_GetAllocatedSize(void *block);
WEAK void tc_free(void *block);
WEAK void *mi_malloc(size_t size);
WEAK void *mi_zalloc(size_t size);
WEAK void *mi_rezalloc(void *block, size_t size);
WEAK void *mi_realloc_aligned(void *block, size_t size, size_t alignment);
WEAK size_t mi_usable_size(void *block);
WEAK void mi_free(void *block);
WEAK void *mi_heap_new(void);
WEAK void *mi_heap_malloc(void *heap, size_t size);
WEAK void *mi_heap_realloc(void *heap, void *block, size_t size);
WEAK void mi_heap_destroy(void *heap);

enum {
    ALIGNED_256 = 8,
    ZEROED = 0x40,
    FIRST_ARENA = 1 << 20,
};

static void *filled(void *block, size_t size)
{
    EXPECT(block && malloc_usable_size(block) >= size);
    return memset(block, 'x', size);
}

static void *still_filled(char *block, size_t size)
{
    EXPECT(block && block[0] == 'x' && block[size - 1] == 'x');
    return block;
}

static void trade_with_jemalloc(size_t size)
{
    for (int arena = 0; arena <= FIRST_ARENA; arena += FIRST_ARENA) {
        free(filled(mallocx(size, arena), size));
        free(still_filled(realloc(filled(mallocx(size, arena), size), 2 * size), size));
        sdallocx(still_filled(rallocx(filled(mallocx(size, arena), size), 2 * size, 0), size),
                 2 * size, 0);
        dallocx(still_filled(rallocx(filled(malloc(size), size), 2 * size, arena), size), 0);
    }
    char *block = filled(malloc(size), nallocx(size, 0));
    size_t usable = sallocx(block, 0);
    EXPECT(usable >= size && xallocx(block, size, 0, 0) == usable);
    block = still_filled(rallocx(block, usable + 100, ALIGNED_256 | ZEROED), size);
    EXPECT((uintptr_t)block % 256 == 0 && !block[usable + 99]);
    free(block);
}

static void trade_with_tcmalloc(size_t size)
{
    free(filled(tc_malloc(size), size));
    void *block = still_filled(tc_realloc(filled(malloc(size), size), 2 * size), size);
    EXPECT(tc_malloc_size(block) >= 2 * size &&
           MallocExtension_GetAllocatedSize(block) >= 2 * size);
    tc_free(block);
}

static void trade_with_mimalloc(size_t size)
{
    free(filled(mi_malloc(size), size));
    void *block =
        still_filled(mi_realloc_aligned(filled(memalign(256, size), size), 2 * size, 256), size);
    EXPECT((uintptr_t)block % 256 == 0 && mi_usable_size(block) >= 2 * size);
    mi_free(block);
    char *grown = still_filled(mi_rezalloc(filled(mi_zalloc(size), size), 3 * size), size);
    EXPECT(!grown[size] && !grown[3 * size - 1]);
    free(grown);

    void *heap = mi_heap_new();
    free(filled(mi_heap_malloc(heap, size), size));
    mi_free(still_filled(realloc(filled(mi_heap_malloc(heap, size), size), 2 * size), size));
    still_filled(mi_heap_realloc(heap, filled(malloc(size), size), 2 * size), size);
    mi_heap_destroy(heap);
}

__attribute__((constructor)) static void trade(void)
{
    for (size_t size = 1; size < 4 * MIB; size = 5 * size + 3) {
        (mallocx     ? trade_with_jemalloc
         : tc_malloc ? trade_with_tcmalloc
                     : trade_with_mimalloc)(size);
        free(still_filled(reallocarray(filled(malloc(size), size), 2, size), size));
    }
    void (*release)(void *, int) = dlsym(RTLD_DEFAULT, mallocx   ? "dallocx"
                                                       : tc_free ? "tc_free"
                                                                 : "mi_free");
    release(malloc(100), 0);
}

#ifndef LIBRARY
__attribute__((noinline)) static void lose_rows(void)
{
    for (int i = 0; i < 1000; i++)
        filled(mallocx ? mallocx(1000, 0) : tc_malloc ? tc_malloc(1000) : mi_malloc(1000), 1000);
}

int main(void)
{
    lose_rows();
    return 0;
}
#endif
