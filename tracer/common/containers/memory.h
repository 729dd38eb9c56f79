/* The ledger's own memory. Nothing here returns a failure: see `out_of_memory`. */
#ifndef BFM_COMMON_MEMORY_H
#define BFM_COMMON_MEMORY_H

#include <setjmp.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define MIN_OF(a, b)    ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b)    ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Jumps to `out_of_memory_exit` if that is set, and otherwise ends the process with a message. */
_Noreturn void out_of_memory(void);
extern jmp_buf *out_of_memory_exit;

void *allocate_zeroed(size_t count, size_t size) __attribute__((returns_nonnull));
char *copy_text(const char *text) __attribute__((returns_nonnull));
char *format_text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* A growing array. All zeros is an empty one. */
#define VECTOR(type)                                                                               \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

void *vector_grow(void *items, size_t *capacity, size_t count, size_t size)
    __attribute__((returns_nonnull));

#define vector_reserve(vector, wanted)                                                             \
    ((wanted) > (vector)->capacity || !(vector)->items                                             \
         ? (void)((vector)->items = vector_grow((vector)->items, &(vector)->capacity, (wanted),    \
                                                sizeof(__typeof__(*(vector)->items))))             \
         : (void)0)

/* Adds `more` items, and gives the first of them, uninitialised. */
#define vector_extend(vector, more)                                                                \
    (vector_reserve(vector, (vector)->count + (more)), (vector)->count += (more),                  \
     (vector)->items + (vector)->count - (more))
#define vector_add(vector) vector_extend(vector, 1)
#define vector_free(vector)                                                                        \
    (free((vector)->items), (vector)->items = NULL, (vector)->count = (vector)->capacity = 0)

/* An array that is all zeros at first, of which only the pages that are written take memory. */
#define SPARSE(type)                                                                               \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t capacity;                                                                           \
    }

void *sparse_grow(void *items, size_t *capacity, size_t count, size_t size)
    __attribute__((returns_nonnull));
void *pages_map(size_t bytes) __attribute__((returns_nonnull));
void pages_prefer_huge(void *pages, size_t bytes);
void pages_unmap(void *pages, size_t bytes);

#define sparse_reserve(array, wanted)                                                              \
    ((wanted) > (array)->capacity                                                                  \
         ? (void)((array)->items = sparse_grow((array)->items, &(array)->capacity, (wanted),       \
                                               sizeof(__typeof__(*(array)->items))))               \
         : (void)0)
/* The same for an array that fills from its beginning, which gains by huge pages. */
#define dense_reserve(array, wanted)                                                               \
    ((wanted) > (array)->capacity                                                                  \
         ? (sparse_reserve(array, wanted),                                                         \
            pages_prefer_huge((array)->items,                                                      \
                              (array)->capacity * sizeof(__typeof__(*(array)->items))))            \
         : (void)0)
#define sparse_at(array, index)                                                                    \
    (sparse_reserve(array, (size_t)(index) + 1), (array)->items + (index))
#define sparse_get(array, index) ((index) < (array)->capacity ? (array)->items[index] : 0)
#define sparse_free(array)                                                                         \
    (pages_unmap((array)->items, (array)->capacity * sizeof(__typeof__(*(array)->items))),         \
     (array)->items = NULL, (array)->capacity = 0)

#endif
