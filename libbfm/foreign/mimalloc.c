/* mimalloc's own interface. A block for a heap that the program names stays mimalloc's, since that
 * heap may be destroyed with all its blocks. So does one that is resized in a rare way. */
#include "libbfm/foreign/stand_ins.h"

#include <errno.h>

static struct {
    void *(*zeroed)(size_t size);
    void (*checked_free)(void *block);
    bool (*contains)(void *heap, void *block);
} original;

static void *malloc_many(size_t count, size_t size)
{
    return heap_malloc(saturated_product(count, size));
}

static void *new_many(size_t count, size_t size)
{
    return operator_new(saturated_product(count, size));
}

static void *malloc_aligned(size_t size, size_t alignment)
{
    return is_power_of_two(alignment) ? heap_memalign(alignment, size) : NULL;
}

static void *zalloc_aligned(size_t size, size_t alignment)
{
    return is_power_of_two(alignment) ? allocate_zeroed(size, alignment) : NULL;
}

static void *calloc_aligned(size_t count, size_t size, size_t alignment)
{
    return zalloc_aligned(saturated_product(count, size), alignment);
}

static void *zalloc(size_t size)
{
    return allocate_zeroed(size, ALIGNMENT);
}

static void *zalloc_many(size_t count, size_t size)
{
    return zalloc(saturated_product(count, size));
}

static char *copy_at_most(const char *text, size_t most)
{
    size_t length = text ? strnlen(text, most) : 0;
    char *copy = text ? heap_malloc(length + 1) : NULL;
    if (copy)
        *(char *)mempcpy(copy, text, length) = '\0';
    return copy;
}

static char *copy_text(const char *text)
{
    return copy_at_most(text, PTRDIFF_MAX);
}

/* A size of zero frees nothing here. */
static void *resize(void *block, size_t size)
{
    return heap_realloc(block, MAX(size, 1));
}

static void *resize_many(void *block, size_t count, size_t size)
{
    return resize(block, saturated_product(count, size));
}

static void *resize_or_free(void *block, size_t size)
{
    void *resized = resize(block, size);
    if (!resized)
        heap_free(block);
    return resized;
}

static int resize_variable(void **variable, size_t count, size_t size)
{
    if (!variable)
        return errno = EINVAL;
    void *resized = resize_many(*variable, count, size);
    if (!resized)
        return errno;
    *variable = resized;
    return 0;
}

static void *resize_aligned(void *block, size_t size, size_t alignment)
{
    if (alignment <= ALIGNMENT)
        return resize(block, size);
    void *moved = malloc_aligned(size, alignment);
    if (moved && block) {
        memcpy(moved, block, MIN(size, heap_usable_size(block)));
        heap_free(block);
    }
    return moved;
}

static void *expand(void *block, size_t size)
{
    return size <= heap_usable_size(block) ? block : NULL;
}

static void checked_free(void *block)
{
    if (is_foreign(block))
        original.checked_free(block);
    else
        heap_free(block);
}

static void free_and_measure(void *block, size_t *size)
{
    if (size)
        *size = heap_usable_size(block);
    heap_free(block);
}

static bool contains(void *heap, void *block)
{
    return is_foreign(block) && original.contains(heap, block);
}

/* None takes more than six arguments, and each of those is a word. */
typedef void *resizer(void *, void *, void *, void *, void *, void *);

/* Has mimalloc resize a copy of its own, if the block among the arguments is this heap's. */
static void *resize_there(resizer *function, void *words[6], size_t position)
{
    void *ours = is_foreign(words[position]) ? NULL : words[position];
    if (ours) {
        size_t size = heap_usable_size(ours);
        if (!(words[position] = original.zeroed(size)))
            return NULL;
        memcpy(words[position], ours, size);
    }
    void *resized = function(words[0], words[1], words[2], words[3], words[4], words[5]);
    if (ours)
        heap_free(resized ? ours : words[position]);
    return resized;
}

/* Each with the position of the block among its arguments. */
#define RARE_RESIZERS(X)                                                                           \
    X(mi_rezalloc, 0)                                                                              \
    X(mi_recalloc, 0)                                                                              \
    X(mi_realloc_aligned_at, 0)                                                                    \
    X(mi_rezalloc_aligned, 0)                                                                      \
    X(mi_rezalloc_aligned_at, 0)                                                                   \
    X(mi_recalloc_aligned, 0)                                                                      \
    X(mi_recalloc_aligned_at, 0)                                                                   \
    X(mi_aligned_recalloc, 0)                                                                      \
    X(mi_aligned_offset_recalloc, 0)                                                               \
    X(mi_new_realloc, 0)                                                                           \
    X(mi_new_reallocn, 0)                                                                          \
    X(mi_urealloc, 0)                                                                              \
    X(mi_heap_realloc, 1)                                                                          \
    X(mi_heap_reallocn, 1)                                                                         \
    X(mi_heap_realloc_aligned, 1)                                                                  \
    X(mi_heap_realloc_aligned_at, 1)                                                               \
    X(mi_heap_rezalloc, 1)                                                                         \
    X(mi_heap_rezalloc_aligned, 1)                                                                 \
    X(mi_heap_rezalloc_aligned_at, 1)                                                              \
    X(mi_heap_recalloc, 1)                                                                         \
    X(mi_heap_recalloc_aligned, 1)                                                                 \
    X(mi_heap_recalloc_aligned_at, 1)                                                              \
    X(mi_theap_realloc, 1)

#define DEFINE_RESIZER(name, position)                                                             \
    static resizer *original_##name;                                                               \
    static void *for_##name(void *a, void *b, void *c, void *d, void *e, void *f)                  \
    {                                                                                              \
        return resize_there(original_##name, (void *[]){a, b, c, d, e, f}, position);              \
    }
#define LIST_RESIZER(name, position) {#name, for_##name, (void **)&original_##name},

RARE_RESIZERS(DEFINE_RESIZER)

static void *resize_in_heap_or_free(void *heap, void *block, size_t size)
{
    void *resized = for_mi_heap_realloc(heap, block, (void *)size, NULL, NULL, NULL);
    if (!resized)
        heap_free(block);
    return resized;
}

const struct stand_in mimalloc_stand_ins[] = {
    {"mi_zalloc", zalloc, (void **)&original.zeroed},
    {"mi_cfree", checked_free, (void **)&original.checked_free},
    {"mi_heap_contains_block", contains, (void **)&original.contains},
    {"mi_malloc", heap_malloc, NULL},
    {"mi_malloc_small", heap_malloc, NULL},
    {"mi_mallocn", malloc_many, NULL},
    {"mi_zalloc_small", zalloc, NULL},
    {"mi_calloc", zalloc_many, NULL},
    {"mi_malloc_aligned", malloc_aligned, NULL},
    {"mi_zalloc_aligned", zalloc_aligned, NULL},
    {"mi_calloc_aligned", calloc_aligned, NULL},
    {"mi_memalign", heap_memalign, NULL},
    {"mi_aligned_alloc", heap_memalign, NULL},
    {"mi_posix_memalign", heap_posix_memalign, NULL},
    {"mi_valloc", heap_valloc, NULL},
    {"mi_pvalloc", heap_pvalloc, NULL},
    {"mi_strdup", copy_text, NULL},
    {"strdup", copy_text, NULL},
    {"mi_strndup", copy_at_most, NULL},
    {"strndup", copy_at_most, NULL},
    {"mi_new", operator_new, NULL},
    {"mi_new_n", new_many, NULL},
    {"mi_new_nothrow", operator_new_nothrow, NULL},
    {"mi_new_aligned", operator_new_aligned, NULL},
    {"mi_new_aligned_nothrow", operator_new_aligned_nothrow, NULL},
    {"mi_realloc", resize, NULL},
    {"mi_reallocn", resize_many, NULL},
    {"mi_reallocarray", resize_many, NULL},
    {"reallocarray", resize_many, NULL},
    {"mi_reallocf", resize_or_free, NULL},
    {"reallocf", resize_or_free, NULL},
    {"mi_reallocarr", resize_variable, NULL},
    {"reallocarr", resize_variable, NULL},
    {"mi_realloc_aligned", resize_aligned, NULL},
    {"mi_heap_reallocf", resize_in_heap_or_free, NULL},
    {"mi_expand", expand, NULL},
    {"mi__expand", expand, NULL},
    {"mi_free", heap_free, NULL},
    {"mi_free_small", heap_free, NULL},
    {"mi_free_size", heap_free, NULL},
    {"mi_free_aligned", heap_free, NULL},
    {"mi_free_size_aligned", heap_free, NULL},
    {"vfree", heap_free, NULL},
    {"mi_ufree", free_and_measure, NULL},
    {"mi_usable_size", heap_usable_size, NULL},
    {"mi_malloc_size", heap_usable_size, NULL},
    {"mi_malloc_usable_size", heap_usable_size, NULL},
    {"mi_good_size", assured_size, NULL},
    {"mi_malloc_good_size", assured_size, NULL},
    {"malloc_good_size", assured_size, NULL},
    RARE_RESIZERS(LIST_RESIZER){0},
};
