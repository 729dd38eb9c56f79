/* Size classes, and Finkler's lookup table that leads to them.
 *
 *   0           no class: its bucket is always empty, so the first malloc sets up the table
 *   1 to 64     small: every 16 bytes up to 1 KiB
 *   65 to 104   medium: eight for each doubling up to 32 KiB
 *   the rest    exact: made at run time for a medium size that is asked for again and again */
#ifndef BFM_CLASSES_H
#define BFM_CLASSES_H

#include "libbfm/base.h"

#define CLASS_COUNT        192
#define STEPS_PER_DOUBLING 8

_Static_assert(CLASS_COUNT <= UINT8_MAX + 1, "the lookup table has a byte for each size");
_Static_assert(CLASS_COUNT % 64 == 0, "sets of classes are whole words");

struct size_class {
    uint64_t inverse; /* 2^64 / size, rounded up */
    uint32_t size;
};

INTERNAL struct size_class size_classes[CLASS_COUNT];
INTERNAL _Atomic uint8_t class_table[MEDIUM_MAX / ALIGNMENT + 1];

void classes_init(void);

/* A page record has just been opened for a request of this size. */
void classes_note_demand(size_t size);

/* The class of a size up to MEDIUM_MAX. Only a slow path may go on to read size_classes, and must
 * use class_published for that. */
INLINE size_t class_of(size_t size)
{
    ASSERT(size <= MEDIUM_MAX);
    return PEEK(class_table[(size + ALIGNMENT - 1) / ALIGNMENT]);
}

INLINE size_t class_published(size_t size)
{
    ASSERT(size <= MEDIUM_MAX);
    /* Acquire: pairs with the release that makes an exact class. */
    return atomic_load_explicit(&class_table[(size + ALIGNMENT - 1) / ALIGNMENT],
                                memory_order_acquire);
}

/* The largest fixed medium class that a block of so many bytes can serve, or zero. */
INLINE size_t class_served_by(size_t usable)
{
    if (usable < SMALL_MAX + SMALL_MAX / STEPS_PER_DOUBLING || usable >= MEDIUM_MAX + KIB)
        return 0;
    /* The leading bit and the three after it are the doubling and the step. */
    unsigned leading = 31 ^ (unsigned)__builtin_clz((unsigned)usable);
    unsigned doublings = leading - (unsigned)__builtin_ctz(SMALL_MAX);
    size_t steps = (usable >> (leading - __builtin_ctz(STEPS_PER_DOUBLING))) - STEPS_PER_DOUBLING;
    return SMALL_MAX / ALIGNMENT + doublings * STEPS_PER_DOUBLING + steps;
}

/* Whether the size with that inverse divides `offset`, by one multiplication (Lemire, Kaser and
 * Kurz). Never true for an inverse of zero. */
INLINE bool is_multiple(uint32_t offset, uint64_t inverse)
{
    return offset * inverse < inverse;
}

/* The pages for a record of this class, in a bucket that holds `held_pages` already. */
size_t class_record_pages(size_t class, size_t held_pages, size_t header);

#endif
