/* BFM's C API, for C and C++.
 *
 * Nothing needs to be linked. Each function looks for the tracer on its first call, and does
 * nothing if the program is not being traced. All are thread-safe, and preserve errno. */
#ifndef BFM_H
#define BFM_H

#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The tracer's side, for use through the functions below. Later versions only add to its end. */
struct bfm_tracer_api {
    size_t size;
    int (*is_tracing)(void);
    void (*mark)(const char *name);
    void (*set_paused)(int paused);
    void (*pool_alloc)(const void *block, size_t size);
    void (*pool_free)(const void *block);
    void (*pool_release)(const void *start, size_t size);
    void (*label)(const char *name);
};

/* The tracer's table, or one of size 0. */
static __inline__ const struct bfm_tracer_api *bfm_tracer(void)
{
    static const struct bfm_tracer_api absent = {0, 0, 0, 0, 0, 0, 0, 0};
    static const struct bfm_tracer_api *cached;
    const struct bfm_tracer_api *tracer = __atomic_load_n(&cached, __ATOMIC_RELAXED);
    if (!tracer) {
        int saved_errno = errno;
        /* A null handle is RTLD_DEFAULT, which has a name only under _GNU_SOURCE. */
        tracer = (const struct bfm_tracer_api *)dlsym(NULL, "bfm_tracer_table");
        if (!tracer) {
            dlerror();
            tracer = &absent;
        }
        __atomic_store_n(&cached, tracer, __ATOMIC_RELAXED);
        errno = saved_errno;
    }
    return tracer;
}

/* 1 while new blocks are being recorded; 0 while paused or untraced. */
static __inline__ int bfm_is_tracing(void)
{
    return bfm_tracer()->size && bfm_tracer()->is_tracing();
}

/* Names this instant, for `bfm at`, `bfm diff` and the plots. */
static __inline__ void bfm_mark(const char *name)
{
    if (bfm_tracer()->size)
        bfm_tracer()->mark(name);
}

/* Tags what this thread allocates from now on, for `--group-by label`. NULL ends that. */
static __inline__ void bfm_label(const char *name)
{
    if (bfm_tracer()->size > offsetof(struct bfm_tracer_api, label))
        bfm_tracer()->label(name);
}

/* Stops recording new blocks, in every thread. The end of a recorded block is still noted. */
static __inline__ void bfm_pause(void)
{
    if (bfm_tracer()->size)
        bfm_tracer()->set_paused(1);
}

static __inline__ void bfm_resume(void)
{
    if (bfm_tracer()->size)
        bfm_tracer()->set_paused(0);
}

/* Charges a block of the program's own pool or arena to the calling chain (`--memory pool`). */
static __inline__ void bfm_pool_alloc(const void *block, size_t size)
{
    if (bfm_tracer()->size)
        bfm_tracer()->pool_alloc(block, size);
}

/* Call these two before the memory can be handed out again. */
static __inline__ void bfm_pool_free(const void *block)
{
    if (bfm_tracer()->size)
        bfm_tracer()->pool_free(block);
}

/* Ends every pool block that starts within the range, as when an arena is reset. */
static __inline__ void bfm_pool_release(const void *start, size_t size)
{
    if (bfm_tracer()->size)
        bfm_tracer()->pool_release(start, size);
}

#ifdef __cplusplus
}
#endif

#endif
