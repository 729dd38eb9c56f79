/* What takes the place of a displaced allocator's functions. See displace.c. */
#ifndef BFM_STAND_INS_H
#define BFM_STAND_INS_H

#include "libbfm/api/api.h"

/* A function may take fewer arguments than the one that it stands in for. */
struct stand_in {
    const char *name;
    void *function;
    void **original; /* if not NULL, gets the allocator's own */
};

/* Each table ends with a null name. */
INTERNAL const struct stand_in operator_stand_ins[];
INTERNAL const struct stand_in jemalloc_stand_ins[];
INTERNAL const struct stand_in mimalloc_stand_ins[];
INTERNAL const struct stand_in tcmalloc_stand_ins[];

#if UINTPTR_MAX > UINT32_MAX
#define MANGLED_SIZE "m"
#else
#define MANGLED_SIZE "j"
#endif

void *operator_new(size_t size);
void *operator_new_nothrow(size_t size);
void *operator_new_aligned(size_t size, size_t alignment);
void *operator_new_aligned_nothrow(size_t size, size_t alignment);

/* If the product overflows, a size that fails. */
INLINE size_t saturated_product(size_t count, size_t size)
{
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

/* No more than the usable size of a block of this size. */
static inline size_t assured_size(size_t size)
{
    return size > LARGE_MAX ? 0 : round_up(MAX(size, 1), ALIGNMENT);
}

/* All of its usable size is zero, as these allocators' ways of growing a zeroed block assume. */
INLINE void *allocate_zeroed(size_t size, size_t alignment)
{
    char *block =
        allocate_observed((struct order){size, MAX(alignment, ALIGNMENT), .zeroed = true});
    if (block && size <= MEDIUM_MAX)
        memset(block + size, 0, heap_usable_size(block) - size);
    return block;
}

#endif
