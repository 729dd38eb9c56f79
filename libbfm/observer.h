/* The one interface through which the heap can be watched.
 *
 * Built with BFM_OBSERVED, the heap calls the bfm_observe_* functions, which whoever links it must
 * define. They are bound at link time because malloc runs before any constructor could register
 * them. They preserve errno, may block, and never allocate from a heap whose lock may be held.
 *
 * A sample is a block that the observer has picked. The heap reports its birth and its death, and
 * says nothing of other blocks. */
#ifndef BFM_OBSERVER_H
#define BFM_OBSERVER_H

#include <stdbool.h>
#include <stddef.h>

#pragma GCC visibility push(hidden)

/* ---- Defined by the observer ---- */

/* A request smaller than this is subtracted from it; any other goes to bfm_observe_pick. */
extern __thread size_t bfm_sample_countdown __attribute__((tls_model("initial-exec")));

/* Decides whether the request becomes a sample, and winds the countdown up again. Called once for
 * a request, before any lock is taken. A realloc is a request for its whole new size. */
bool bfm_observe_pick(size_t size);

/* The kind of function that the program called. These codes are the trace's too. */
enum bfm_allocator {
    BFM_BY_MALLOC,
    BFM_BY_CALLOC,
    BFM_BY_REALLOC,
    BFM_BY_MEMALIGN,
    BFM_BY_NEW,
};

/* A sample now exists. `size` is what the program asked for. Not called for a failed request. */
void bfm_observe_alloc(void *block, size_t size, enum bfm_allocator allocator);

/* A sample ends. Called before any thread can be given its address again, and in a realloc before
 * the bfm_observe_alloc of its successor, also when that stays in place. */
void bfm_observe_free(void *block);

/* Takes back this thread's latest bfm_observe_free or bfm_observe_close: a realloc had to announce
 * the end of the old block before a system call, which then failed. */
void bfm_observe_undo(void);

/* While this is set, each page record and each large block is reported as it leaves the trees or
 * the system (open), and before it goes back (close). */
extern bool bfm_observe_records;
void bfm_observe_open(void *start, size_t size);
void bfm_observe_close(void *start);

/* While this is set, a request that goes to bfm_observe_pick gets at least a byte of padding, so
 * that a pointer past its end keeps no neighbour reachable, and is zeroed, so that stale data does
 * not. */
extern bool bfm_observe_for_scan;

/* The heap is about to abort over a bad free or realloc. Of a sample it detects every second free
 * (until the address is given out again) and every interior pointer. */
enum bfm_bad_free {
    BFM_DOUBLE_FREE,
    BFM_INVALID_FREE,
};
void bfm_observe_bad_free(void *pointer, enum bfm_bad_free kind);

/* Around every fork: the first after all other libraries' fork handlers, with the heap's locks
 * taken; the other two before those handlers, and in the parent with the locks released. */
void bfm_observe_fork(void);
void bfm_observe_fork_parent(void);
void bfm_observe_fork_child(void);

/* Whether the program's seccomp filters let the heap make this system call. */
bool bfm_observe_system_call(long number, const long arguments[6]);

/* Where the heap's memory is, in bytes. */
struct bfm_layers {
    size_t records;  /* page records, with their free blocks */
    size_t large;    /* large blocks that the program holds */
    size_t free;     /* free in the trees and in caches, and still resident */
    size_t returned; /* free, and given back to the system */
};

/* Called after a figure has moved by about 256 KiB, or by an eighth while the heap is small. */
void bfm_observe_layers(const struct bfm_layers *layers);

/* ---- Defined by the heap, for a reachability scan. None of these allocates. ---- */

/* Takes every lock of the heap, or gives up after a bounded wait and holds none. */
bool bfm_heap_freeze(void);
void bfm_heap_thaw(void);

typedef void bfm_range_visitor(void *start, size_t size, void *context);

/* Visits every block that the program holds, sample or not, with its usable size and in any order.
 * The heap must be frozen, and the other threads stopped. An observed heap leaves none of its own
 * pointers in a block that it hands out, as they would keep lost blocks reachable. */
void bfm_heap_visit_blocks(bfm_range_visitor *visit, void *context);

/* Visits every mapping of the heap, its bookkeeping included. The heap must be frozen. */
void bfm_heap_visit_mappings(bfm_range_visitor *visit, void *context);

struct redirection {
    const char *name;
    void *function;
};

/* Makes libraries that bind straight to libc (RTLD_DEEPBIND) find each `function` under its `name`.
 * A call changes the protection of libc's pages twice, which is slow: pass all at once. */
void bfm_redirect_libc_symbols(const struct redirection *redirections, size_t count);

#pragma GCC visibility pop

#endif
