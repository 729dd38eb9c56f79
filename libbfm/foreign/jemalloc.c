/* jemalloc's own interface. A block for an arena that the program names stays jemalloc's, since the
 * arena may have special memory, or be destroyed with all its blocks. */
#include "libbfm/foreign/stand_ins.h"

#define ALIGNMENT_BITS 0x3f
#define ZERO_BIT       0x40
#define ARENA_SHIFT    20

static struct {
    void *(*allocate)(size_t size, int flags);
    void *(*resize)(void *block, size_t size, int flags);
    size_t (*resize_in_place)(void *block, size_t size, size_t extra, int flags);
    void (*release)(void *block, int flags);
} original;

static size_t alignment_in(int flags)
{
    return (size_t)1 << MIN((size_t)flags & ALIGNMENT_BITS, 8 * sizeof(size_t) - 1);
}

static bool names_arena(int flags)
{
    return (unsigned)flags >> ARENA_SHIFT != 0;
}

static void *allocate_with(size_t size, int flags)
{
    if (names_arena(flags))
        return original.allocate(size, flags);
    return flags & ZERO_BIT ? allocate_zeroed(size, alignment_in(flags))
                            : heap_memalign(alignment_in(flags), size);
}

static void *resize_with(void *block, size_t size, int flags)
{
    if (is_foreign(block))
        return original.resize(block, size, flags);
    if (alignment_in(flags) <= ALIGNMENT && !(flags & ZERO_BIT) && !names_arena(flags))
        return heap_realloc(block, MAX(size, 1));
    void *moved = allocate_with(size, flags);
    if (moved) {
        memcpy(moved, block, MIN(size, heap_usable_size(block)));
        heap_free(block);
    }
    return moved;
}

/* The old size is the answer that says no. */
static size_t resize_in_place(void *block, size_t size, size_t extra, int flags)
{
    return is_foreign(block) ? original.resize_in_place(block, size, extra, flags)
                             : heap_usable_size(block);
}

/* The flags can keep an arena's block out of the thread's cache. */
static void release_with(void *block, int flags)
{
    if (original.release && is_foreign(block))
        original.release(block, flags);
    else
        heap_free(block);
}

static void release_sized(void *block, __attribute__((unused)) size_t size, int flags)
{
    release_with(block, flags);
}

const struct stand_in jemalloc_stand_ins[] = {
    {"mallocx", allocate_with, (void **)&original.allocate},
    {"rallocx", resize_with, (void **)&original.resize},
    {"xallocx", resize_in_place, (void **)&original.resize_in_place},
    {"dallocx", release_with, (void **)&original.release},
    {"sdallocx", release_sized, NULL},
    {"sallocx", heap_usable_size, NULL},
    {"nallocx", assured_size, NULL},
    {0},
};
