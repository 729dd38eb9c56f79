/* What programs expect of glibc's malloc. It passes on glibc too, which keeps it honest. */
#include "expect.h"

#include <errno.h>
#include <gnu/libc-version.h>
#include <malloc.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#if !defined(__clang__) && __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif

#define EXPECT_NO_MEMORY(call)                                                                     \
    do {                                                                                           \
        errno = 0;                                                                                 \
        EXPECT(!(call) && errno == ENOMEM);                                                        \
    } while (0)

static const size_t sizes[] = {1, 8, 24, 100, 1024, 1025, 5000, 32768, 32769, 300000, 3 * MIB};
static void *early;

static void allocate_before_constructors(void)
{
    early = malloc(100);
}

__attribute__((used, section(".preinit_array"))) static void (*preinit)(void) =
    allocate_before_constructors;

static int is_all(const unsigned char *block, size_t size, int byte)
{
    return block[0] == byte && !memcmp(block, block + 1, size - 1);
}

static void blocks_are_aligned_and_usable(void)
{
    for (size_t size = 0; size < 70000; size += 1 + size / 50) {
        void *block = malloc(size);
        EXPECT(block && (uintptr_t)block % 16 == 0 && malloc_usable_size(block) >= size);
        memset(block, 1, malloc_usable_size(block));
        free(block);
    }
    EXPECT(malloc_usable_size(NULL) == 0);
}

static void empty_blocks_are_unique(void)
{
    void *blocks[] = {malloc(0), realloc(NULL, 0), calloc(0, 5), calloc(5, 0), memalign(64, 0)};
    for (size_t i = 0; i < COUNT(blocks); i++)
        for (size_t j = 0; j < i; j++)
            EXPECT(blocks[i] && blocks[j] && blocks[i] != blocks[j]);
    for (size_t i = 0; i < COUNT(blocks); i++)
        EXPECT(realloc(blocks[i], 0) == NULL);
}

static void realloc_keeps_all_that_was_usable(void)
{
    for (size_t from = 0; from < COUNT(sizes); from++) {
        for (size_t to = 0; to < COUNT(sizes); to++) {
            unsigned char *block = malloc(sizes[from]);
            size_t usable = malloc_usable_size(block);
            memset(block, (int)to + 1, usable);
            block = realloc(block, sizes[to]);
            EXPECT(block && is_all(block, usable < sizes[to] ? usable : sizes[to], (int)to + 1));
            free(block);
        }
    }
}

static void calloc_clears_used_memory(void)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (int round = 0; round < 3; round++) {
            unsigned char *block = calloc(1, sizes[i]);
            EXPECT(block && is_all(block, sizes[i], 0));
            memset(block, 0xff, sizes[i]);
            free(block);
        }
    }
}

static void impossible_sizes_fail_and_harm_nothing(void)
{
    volatile size_t impossible[] = {SIZE_MAX, SIZE_MAX - 15, SIZE_MAX - 4096, SIZE_MAX - 2 * MIB,
                                    (size_t)PTRDIFF_MAX + 1};
    for (size_t i = 0; i < COUNT(impossible); i++) {
        void *untouched = &untouched;
        EXPECT_NO_MEMORY(malloc(impossible[i]));
        EXPECT_NO_MEMORY(calloc(impossible[i], 2));
        EXPECT_NO_MEMORY(memalign(4096, impossible[i]));
        EXPECT_NO_MEMORY(valloc(impossible[i]));
        EXPECT_NO_MEMORY(pvalloc(impossible[i]));
        EXPECT(posix_memalign(&untouched, 64, impossible[i]) == ENOMEM && untouched == &untouched);
        for (size_t j = 0; j < COUNT(sizes); j += 5) {
            unsigned char *block = memset(malloc(sizes[j]), 7, sizes[j]);
            EXPECT_NO_MEMORY(realloc(block, impossible[i]));
            EXPECT_NO_MEMORY(reallocarray(block, impossible[i], 2));
            EXPECT(is_all(block, sizes[j], 7));
            free(block);
        }
    }
}

static void alignments_are_honoured(void)
{
    for (size_t alignment = sizeof(void *); alignment <= 64 * MIB; alignment *= 2) {
        for (size_t i = 0; i < COUNT(sizes); i += 2) {
            void *blocks[] = {memalign(alignment, sizes[i]), aligned_alloc(alignment, sizes[i]), 0};
            EXPECT(posix_memalign(&blocks[2], alignment, sizes[i]) == 0);
            for (size_t j = 0; j < COUNT(blocks); j++) {
                EXPECT(blocks[j] && (uintptr_t)blocks[j] % alignment == 0);
                EXPECT(malloc_usable_size(blocks[j]) >= sizes[i]);
                free(blocks[j]);
            }
        }
    }
    size_t page = (size_t)getpagesize();
    void *whole_page = pvalloc(1);
    EXPECT((uintptr_t)valloc(10) % page == 0 && (uintptr_t)whole_page % page == 0);
    EXPECT(malloc_usable_size(whole_page) >= page);
}

static void bad_alignments_are_refused_or_rounded(void)
{
    volatile size_t bad[] = {0, 1, sizeof(void *) / 2, 24, 48, SIZE_MAX};
    void *block;
    for (size_t i = 0; i < COUNT(bad); i++)
        EXPECT(posix_memalign(&block, bad[i], 8) == EINVAL);
    EXPECT((uintptr_t)memalign(bad[4], 8) % 64 == 0);
    bool is_strict = strverscmp(gnu_get_libc_version(), "2.38") >= 0;
    EXPECT(is_strict ? !aligned_alloc(bad[4], 8) && errno == EINVAL : !!aligned_alloc(bad[4], 8));
    EXPECT(!memalign(bad[5], 8) && errno == EINVAL);
    EXPECT(posix_memalign(&block, bad[5] / 2 + 1, SIZE_MAX / 2) == ENOMEM);
}

static void free_preserves_errno(void)
{
    void *blocks[] = {NULL, malloc(10), malloc(MIB), malloc(300 * MIB), strdup("libc's own")};
    for (size_t i = 0; i < COUNT(blocks); i++) {
        errno = EDOM;
        free(blocks[i]);
        EXPECT(errno == EDOM);
    }
}

static size_t bytes_in_use(void)
{
    return mallinfo2().uordblks + mallinfo2().hblkhd;
}

static void mallinfo_follows_the_heap(void)
{
    void *blocks[1001];
    size_t before = bytes_in_use();
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = malloc(i ? 1000 : 100 * MIB);
    size_t grown = bytes_in_use() - before;
    EXPECT(grown >= 100 * MIB + 990000 && grown < 104 * MIB);
    EXPECT((size_t)mallinfo().uordblks == mallinfo2().uordblks);
    for (size_t i = 0; i < COUNT(blocks); i++)
        free(blocks[i]);
    EXPECT(bytes_in_use() < before + 20000);
    EXPECT(mallopt(M_MMAP_THRESHOLD, MIB) == 1);
    malloc_trim(0);
}

static pthread_key_t key;

static void free_and_come_again(void *block)
{
    free(block);
    pthread_setspecific(key, malloc(50));
}

static void *set_key(void *block)
{
    pthread_setspecific(key, block);
    return strerror(-1); /* libc frees this text after the last destructor */
}

static void threads_may_use_the_heap_to_their_very_end(void)
{
    EXPECT(pthread_key_create(&key, free_and_come_again) == 0);
    for (int i = 0; i < 10; i++) {
        pthread_t thread;
        EXPECT(!pthread_create(&thread, NULL, set_key, malloc(50)) && !pthread_join(thread, NULL));
    }
}

const char *bfm_heap_check(void) __attribute__((weak));

int main(void)
{
    EXPECT(early);
    free(early);
    blocks_are_aligned_and_usable();
    empty_blocks_are_unique();
    realloc_keeps_all_that_was_usable();
    calloc_clears_used_memory();
    impossible_sizes_fail_and_harm_nothing();
    alignments_are_honoured();
    bad_alignments_are_refused_or_rounded();
    free_preserves_errno();
    mallinfo_follows_the_heap();
    threads_may_use_the_heap_to_their_very_end();
    EXPECT(!bfm_heap_check || !bfm_heap_check());
    puts(bfm_heap_check ? "bfm" : "glibc");
    return 0;
}
