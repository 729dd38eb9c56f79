/* The prefix of everything that comes from the trees. Extents tile their stripes without gaps.
 *
 *   | size | seal | large block, or the rest of a page record or of a free block ... |
 *
 * The seal is a checksum of address and size, plus the kind. It tells a large block from a wild
 * pointer, and from one that has been freed. */
#ifndef BFM_EXTENT_H
#define BFM_EXTENT_H

#include "libbfm/base.h"

#define SEAL_KEY ((uintptr_t)-0x61c88640)

enum extent_kind {
    EXTENT_LARGE,
    EXTENT_SAMPLE, /* a large block that the observer follows */
    EXTENT_CACHED, /* a freed large block that is kept whole */
    EXTENT_FREE,
    EXTENT_RECORD,
    EXTENT_INVALID,
};

struct extent {
    _Alignas(ALIGNMENT) size_t size; /* with this prefix */
    uintptr_t seal;
};

_Static_assert(sizeof(struct extent) == ALIGNMENT, "the prefix keeps a large block aligned");

INLINE struct extent *extent_of(const void *large_block)
{
    return (struct extent *)large_block - 1;
}

INLINE uintptr_t extent_checksum(const struct extent *extent)
{
    return ((uintptr_t)extent + extent->size * 8) ^ SEAL_KEY;
}

INLINE void extent_seal(struct extent *extent, size_t size, enum extent_kind kind)
{
    ASSERT(is_aligned(extent, ALIGNMENT) && size % ALIGNMENT == 0);
    ASSERT(kind < EXTENT_INVALID);
    extent->size = size;
    extent->seal = extent_checksum(extent) + kind;
}

INLINE enum extent_kind extent_kind(const struct extent *extent)
{
    uintptr_t kind = extent->seal - extent_checksum(extent);
    return kind < EXTENT_INVALID ? (enum extent_kind)kind : EXTENT_INVALID;
}

INLINE bool extent_is_held(const struct extent *extent)
{
    return extent_kind(extent) <= EXTENT_SAMPLE;
}

INLINE char *extent_end(const struct extent *extent)
{
    return (char *)extent + extent->size;
}

INLINE size_t extent_usable(const struct extent *extent)
{
    return extent->size - sizeof *extent;
}

/* The size of the extent for a large block. */
INLINE size_t extent_size_for(size_t usable)
{
    return round_up(usable, ALIGNMENT) + sizeof(struct extent);
}

#endif
