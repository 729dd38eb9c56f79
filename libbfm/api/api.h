/* The malloc family under the heap's own names, and what its members share. */
#ifndef BFM_API_H
#define BFM_API_H

#include "libbfm/api/large.h"
#include "libbfm/buckets/bucket.h"

#include <malloc.h>
#include <stdlib.h>

#define GROWS_IN_CLASSES (4 * KIB) /* beyond this, realloc takes from the trees */

/* Gives a function one of libc's names. */
#define PUBLIC_ALIAS(name, function)                                                               \
    extern __typeof__(function) exported_##name __asm__(#name) PUBLIC                              \
        __attribute__((alias(#function)))

void *heap_malloc(size_t size);
void *heap_calloc(size_t count, size_t size);
void heap_free(void *pointer);
void heap_free_sized(void *pointer, size_t size);
void heap_free_aligned_sized(void *pointer, size_t alignment, size_t size);
void *heap_realloc(void *pointer, size_t size);
size_t heap_usable_size(void *pointer);

void *heap_memalign(size_t alignment, size_t size);
void *heap_aligned_alloc(size_t alignment, size_t size);
int heap_posix_memalign(void **result, size_t alignment, size_t size);
void *heap_valloc(size_t size);
void *heap_pvalloc(size_t size);

int heap_mallopt(int parameter, int value);
struct mallinfo heap_mallinfo(void);
struct mallinfo2 heap_mallinfo2(void);
int heap_trim(size_t pad);
void heap_print_stats(void);
int heap_info(int options, FILE *stream);

/* For the other functions that come down to these two. */
void *heap_malloc_for(size_t size, enum bfm_allocator allocator);
void *heap_memalign_for(size_t alignment, size_t size, enum bfm_allocator allocator);

/* Serves any order, and sets errno if it cannot. Does not tell the observer of a sample. */
void *allocate(struct order order);

/* Asks the observer first, and tells it afterwards. */
void *allocate_observed(struct order order);

/* The allocator that would be in force without this heap, if it can still give blocks out. */
struct displaced {
    void (*release)(void *block);
    size_t (*usable_size)(void *block);
};

INTERNAL struct displaced displaced;

/* Fills that in. Defined in foreign/, and called before the first block is handed out or in,
 * because other libraries' constructors run before the heap's. */
void displace_other_allocator(void);

/* Whether a pointer can only be the displaced allocator's. */
bool is_foreign(const void *pointer);

/* A block that the program holds. */
struct held {
    void *block;
    struct page_entry entry; /* its tag is zero for a large block */
    size_t usable;
    bool sample;
};

/* Checks a pointer from the program. If it is no block that the program holds, as far as can be
 * told, prints one line that names `function` and aborts. */
struct held identify(void *pointer, const char *function);

/* Frees a block. Does not tell the observer of a sample. */
void release(struct held held);

/* The bucket that can serve a request without any slow path, which is then counted, or NULL. */
INLINE struct bucket *ready_bucket(struct heap *heap, size_t size)
{
    if (size > MEDIUM_MAX || observer_will_scan())
        return NULL;
    struct bucket *bucket = &heap->buckets[class_of(size)];
    if (!bucket->main || heap->countdown <= 0)
        return NULL;
    heap->countdown--;
    return bucket;
}

INLINE void *pop_sample(struct bucket *bucket)
{
    void *block = bucket_pop(bucket);
    POKE(*live_flag(block, *pagemap_page(block)), true);
    return block;
}

/* A block straight from the thread cache, or NULL. Does not tell the observer of a sample. */
INLINE void *try_cached(size_t size, bool sample)
{
    struct bucket *bucket = ready_bucket(sample ? thread_heap->samples : thread_heap, size);
    if (!bucket)
        return NULL;
    return sample ? pop_sample(bucket) : bucket_pop(bucket);
}

#endif
