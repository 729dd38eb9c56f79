/* What the BFM heap offers beyond malloc. Link with -lbfm. Every function is thread-safe. */
#ifndef BFM_HEAP_H
#define BFM_HEAP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A hit is a request that a layer served. A miss is one that it passed to the next. */
struct bfm_layer_counts {
    uint64_t hits;
    uint64_t misses;
};

/* Later releases only add fields at the end. */
struct bfm_heap_stats {
    struct bfm_layer_counts thread_cache; /* requests for up to 32 KiB */
    struct bfm_layer_counts shared;       /* refills from blocks that other threads freed */
    struct bfm_layer_counts page_records; /* refills from the thread's partly used pages */
    struct bfm_layer_counts large_cache;  /* large blocks, from those freed a moment ago */
    struct bfm_layer_counts trees;        /* a miss needed more address space */

    uint64_t in_use_bytes;   /* the blocks that the program holds, with rounding and prefixes */
    uint64_t record_bytes;   /* pages of small and medium blocks, with their free ones */
    uint64_t large_bytes;    /* large blocks that the program holds */
    uint64_t free_bytes;     /* free, kept by the heap, and maybe resident */
    uint64_t returned_bytes; /* free, and given back to the system */
    uint64_t mapped_bytes;   /* address space, without the heap's own tables */

    uint64_t bucket_heaps; /* of live threads, and kept from dead ones */
    uint64_t subheaps;
    uint64_t system_calls;
};

/* Fills in the first `size` bytes of `stats`: pass sizeof *stats. Fields that this release does not
 * know become zero. The figures are approximate while other threads allocate. */
void bfm_stats(struct bfm_heap_stats *stats, size_t size);

/* A size whose class has been looked up in advance. It is valid in every thread, for ever. */
struct bfm_cookie {
    size_t size;
    size_t opaque;
};

struct bfm_cookie bfm_cookie_for(size_t size);

/* As malloc(cookie.size). The block may also go to free and realloc. */
void *bfm_cookie_alloc(struct bfm_cookie cookie);
void bfm_cookie_free(struct bfm_cookie cookie, void *block);

/* Walks the whole heap. Returns NULL if every invariant holds, or else names the first that does
 * not. No other thread may use the heap meanwhile. */
const char *bfm_heap_check(void);

#ifdef __cplusplus
}
#endif

#endif
