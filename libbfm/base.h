/* What all parts of the heap share. docs/glossary.md has its words.
 *
 * Locks are taken in this order: the registry of bucket heaps, a bucket heap, the table of
 * subheaps, a subheap, the mappings. */
#ifndef BFM_BASE_H
#define BFM_BASE_H

#include "libbfm/assert.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)

#define ALIGNMENT    ((size_t)16)
#define CACHE_LINE   64
#define SMALL_MAX    KIB
#define MEDIUM_MAX   (32 * KIB)
#define PAGE_SHIFT   13 /* the heap's own page, whatever the system's is */
#define PAGE         ((size_t)1 << PAGE_SHIFT)
#define STRIPE_SHIFT 21
#define STRIPE       ((size_t)1 << STRIPE_SHIFT)

_Static_assert(ALIGNMENT >= _Alignof(max_align_t), "a block suits any type");

#define LIKELY(condition)   __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define INLINE              static inline __attribute__((always_inline))
#define NOINLINE            __attribute__((noinline))
#define HOT                 __attribute__((aligned(CACHE_LINE)))
#define THREAD_LOCAL        __thread __attribute__((tls_model("initial-exec")))

#define PUBLIC __attribute__((visibility("default")))

/* Spares position-independent code a load from the GOT. */
#define INTERNAL extern __attribute__((visibility("hidden")))

/* Marks a function that reads other threads' private words, and can live with any value. */
#define TOLERATES_RACES __attribute__((no_sanitize("thread"), noinline))

#define MIN(a, b)                         ((a) < (b) ? (a) : (b))
#define MAX(a, b)                         ((a) > (b) ? (a) : (b))
#define COUNT_OF(array)                   (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, name) ((type *)((char *)(pointer)-offsetof(type, name)))

/* For figures and hints that are read without their lock. These order nothing, and ADJUST needs
 * the writers to exclude each other. */
#define PEEK(atomic)           atomic_load_explicit(&(atomic), memory_order_relaxed)
#define POKE(atomic, value)    atomic_store_explicit(&(atomic), (value), memory_order_relaxed)
#define ADJUST(atomic, amount) POKE(atomic, PEEK(atomic) + (amount))

INLINE bool is_power_of_two(size_t value)
{
    return value && !(value & (value - 1));
}

INLINE bool is_aligned(const void *address, size_t unit)
{
    return (uintptr_t)address % unit == 0;
}

/* Every `unit` is a power of two. */
INLINE size_t round_up(size_t size, size_t unit)
{
    ASSERT(is_power_of_two(unit));
    return (size + unit - 1) & ~(unit - 1);
}

INLINE char *align_down(const void *address, size_t unit)
{
    ASSERT(is_power_of_two(unit));
    return (char *)address - ((uintptr_t)address & (unit - 1));
}

INLINE char *align_up(const void *address, size_t unit)
{
    ASSERT(is_power_of_two(unit));
    return (char *)address + (-(uintptr_t)address & (unit - 1));
}

struct range {
    char *start;
    char *end;
};

INLINE size_t range_size(struct range range)
{
    ASSERT(range.start <= range.end);
    return (size_t)(range.end - range.start);
}

#endif
