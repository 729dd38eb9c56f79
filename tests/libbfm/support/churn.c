#include "tests/libbfm/support/churn.h"

#include <errno.h>

/* A block starts with its size, and has a byte of that size at every stride and at its end. */
static size_t stride_for(size_t size)
{
    return size < 256 ? 1 : size / 7;
}

static void stamp(unsigned char *block, size_t size)
{
    for (size_t at = 0; at < size; at += stride_for(size))
        block[at] = (unsigned char)size;
    block[size - 1] = (unsigned char)size;
    memcpy(block, &size, sizeof size);
}

/* Checks the first `limit` bytes, and returns the size. */
static size_t verify(const unsigned char *block, size_t limit)
{
    size_t size;
    memcpy(&size, block, sizeof size);
    for (size_t at = 0; at < MIN(size, limit); at += stride_for(size))
        if (at >= sizeof size && block[at] != (unsigned char)size)
            fail_msg("byte %zu of a block of %zu has changed", at, size);
    if (size <= limit)
        assert_int_equal(block[size - 1], (unsigned char)size);
    return size;
}

/* Most are small, and each doubling is as likely as the next among the rest. */
static size_t random_size(const struct churn *churn, uint64_t *random)
{
    size_t bits = random_between(random, 4, random_below(random, 4) ? 9 : churn->largest);
    return sizeof(size_t) + 1 + random_below(random, (size_t)1 << bits);
}

static unsigned char *obtain(uint64_t *random, size_t size)
{
    size_t choice = random_below(random, 8);
    size_t alignment = choice == 0 ? ALIGNMENT << random_below(random, 14) : ALIGNMENT;
    unsigned char *block = choice == 1 ? heap_calloc(1, size) : heap_memalign(alignment, size);
    assert_int_equal((uintptr_t)block % alignment, 0);
    for (size_t at = 0; block && choice == 1 && at < size; at += stride_for(size))
        assert_int_equal(block[at] | block[size - 1], 0);
    return block;
}

static void discard(unsigned char *block)
{
    if (block)
        verify(block, SIZE_MAX);
    errno = EDOM;
    heap_free(block);
    assert_int_equal(errno, EDOM);
}

static void step(struct churn *churn, uint64_t *random)
{
    _Atomic(unsigned char *) *slot = &churn->slots[random_below(random, COUNT_OF(churn->slots))];
    unsigned char *old = atomic_exchange(slot, NULL);
    size_t size = random_size(churn, random);
    unsigned char *block;
    if (old && !random_below(random, 3)) {
        size_t old_size = verify(old, SIZE_MAX);
        size = random_below(random, 2) ? size : old_size + random_below(random, 64);
        block = heap_realloc(old, size);
        assert_int_equal(verify(block ? block : old, size), old_size);
        old = block ? NULL : old;
    } else {
        block = obtain(random, size);
    }
    if (block) {
        assert_true(heap_usable_size(block) >= size);
        stamp(block, size);
    } else {
        assert_true(churn->may_fail && errno == ENOMEM);
        churn->failures++;
    }
    discard(old);
    discard(atomic_exchange(slot, block));
}

void churn_run(struct churn *churn, uint64_t seed, size_t steps)
{
    while (steps--)
        step(churn, &seed);
}

void churn_free_all(struct churn *churn)
{
    for (size_t i = 0; i < COUNT_OF(churn->slots); i++)
        discard(atomic_exchange(&churn->slots[i], NULL));
}
