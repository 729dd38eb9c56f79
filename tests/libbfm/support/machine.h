/* A described machine under the heap's OS layer: its clock, page size, NUMA nodes and failures. */
#ifndef BFM_TESTS_MACHINE_H
#define BFM_TESTS_MACHINE_H

#include "libbfm/base.h"

struct machine {
    _Atomic uint32_t now_ms; /* stands still unless a test moves it */
    size_t page_size;        /* zero for the real one. Misaligned calls then fail the test. */

    /* The calls numbered from `first_failure` to `last_failure` fail, counting from 1.
     * Those of futex are not counted. */
    _Atomic size_t calls;
    size_t first_failure;
    size_t last_failure;
    size_t mappable; /* if not zero, the most bytes that may be mapped at a time */

    _Atomic size_t mapped;
    _Atomic size_t map_calls;
    _Atomic size_t remap_calls;
    _Atomic size_t huge_bytes; /* ever advised */
    _Atomic size_t unadvised;  /* mapped, and not denied huge pages */
};

extern struct machine machine;
extern __thread unsigned machine_node; /* where this thread runs */

/* Does one malloc and free in each 100 ms. */
void work_lightly(unsigned milliseconds);

size_t resident_bytes(const void *start, size_t size);

#endif
