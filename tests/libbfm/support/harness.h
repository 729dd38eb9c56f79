/* The heap is linked into these tests without libc's names, so only a test itself uses it. */
#ifndef BFM_TESTS_HARNESS_H
#define BFM_TESTS_HARNESS_H

#include "libbfm/api/api.h"
#include "libbfm/include/bfm_heap.h"
#include "tests/libbfm/support/random.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

/* A test that runs in a child process, on a heap that has never been used, and ends with a check.
 */
#define FRESH_HEAP_TEST(test)                                                                      \
    {                                                                                              \
#test, run_on_fresh_heap, NULL, NULL, (void *)(test)                                       \
    }

void run_on_fresh_heap(void **test);

/* Returns the child's wait status. */
int run_in_child(void (*body)(void));

void assert_heap_is_sound(void);
struct bfm_heap_stats stats(void);
void run_in_thread(void *(*body)(void *), void *argument);

/* Blocks of one size, filled with a byte that is not zero. The array is libc's, and ends in NULL.
 */
void **allocate_many(size_t count, size_t size);
void *free_many(void *blocks);

#endif
