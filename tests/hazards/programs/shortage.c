/* Programs whose allocations fail. */
#include <stdint.h>

#include "scenario.h"

static NOINLINE void **take_all(size_t size, void **list)
{
    for (void **block; (block = malloc(size)); list = block)
        *block = list;
    CHECK(errno == ENOMEM);
    return list;
}

static void *churn_on_thread(void *unused)
{
    churn(20);
    return NULL;
}

/* Meant for `ulimit -v`. */
static void run_out_of_memory(void)
{
    void **list = take_all(200, take_all(10000, take_all(1 << 20, NULL)));
    while (list) {
        void **next = *list;
        free(list);
        list = next;
    }
    CHECK(sink = malloc(64 << 20));
    free(sink);
    on_threads(2, churn_on_thread);
    hold_small();
}

static NOINLINE void ask_for_too_much(void *block)
{
    volatile size_t too_much = PTRDIFF_MAX - (1 << 20);
    CHECK(!malloc(too_much) && !calloc(too_much, 4) && !aligned_alloc(4096, too_much));
    CHECK(!realloc(block, too_much));
}

static NOINLINE void *allocate_first(void)
{
    return malloc(LARGE_BYTES + 64);
}

static void fail_to_allocate(void)
{
    ask_for_too_much(allocate_first());
}

static NOINLINE void *shrink(void *block)
{
    return realloc(block, LARGE_BYTES);
}

static void reallocate_in_place(void)
{
    void *block = allocate_first();
    CHECK(shrink(block) == block);
}

SCENARIOS(SCENARIO(run_out_of_memory), SCENARIO(fail_to_allocate), SCENARIO(reallocate_in_place))
