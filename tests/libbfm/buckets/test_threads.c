#include "libbfm/threads/upkeep.h"
#include "tests/libbfm/support/harness.h"
#include "tests/libbfm/support/machine.h"

#include <limits.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

/* A thread that allocates, and then stays idle until the process ends. */
struct sleeper {
    size_t count;
    size_t size;
    void **blocks;
    pthread_barrier_t ready;
};

static void *allocate_and_sleep(void *argument)
{
    struct sleeper *sleeper = argument;
    sleeper->blocks = allocate_many(sleeper->count, sleeper->size);
    pthread_barrier_wait(&sleeper->ready);
    for (;;)
        pause();
    return NULL;
}

static void **blocks_of_idle_thread(size_t count, size_t size)
{
    struct sleeper *sleeper = malloc(sizeof *sleeper);
    pthread_t thread;
    *sleeper = (struct sleeper){.count = count, .size = size};
    pthread_barrier_init(&sleeper->ready, NULL, 2);
    assert_int_equal(pthread_create(&thread, NULL, allocate_and_sleep, sleeper), 0);
    pthread_barrier_wait(&sleeper->ready);
    return sleeper->blocks;
}

static void blocks_freed_elsewhere_come_home_through_the_shared_layer(void)
{
    for (int round = 0; round < 20; round++)
        run_in_thread(free_many, allocate_many(1000, 64));
    assert_in_range(stats().shared.hits, 15, 20);
    assert_in_range(stats().record_bytes, 0, 3 * 64000);
    assert_int_equal(stats().in_use_bytes, 0);
}

static void a_block_freed_elsewhere_is_not_reused_there(void)
{
    heap_free(heap_malloc(8));
    void **theirs = blocks_of_idle_thread(2, 8);
    heap_free(theirs[1]);
    for (int i = 0; i < 1000; i++)
        assert_int_not_equal((uintptr_t)heap_malloc(8) / CACHE_LINE,
                             (uintptr_t)theirs[0] / CACHE_LINE);
}

static void a_crowd_of_threads_shares_no_cache_line_and_opens_few_records(void)
{
    char *blocks[100];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = blocks_of_idle_thread(1, 100)[0];
        for (size_t j = 0; j < i; j++)
            assert_true((uintptr_t)(MIN(blocks[i], blocks[j]) + 99) / CACHE_LINE <
                        (uintptr_t)MAX(blocks[i], blocks[j]) / CACHE_LINE);
    }
    assert_in_range(stats().record_bytes, 0, 20 * PAGE);
    assert_in_range(stats().subheaps, 2, SUBHEAPS_PER_NODE);
}

static void memory_freed_into_an_idle_threads_heap_goes_back_to_the_system(void)
{
    const size_t sizes[] = {64, 3000, 100000};
    uint64_t random = 3;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size_t count = 12 * MIB / sizes[i];
        void **blocks = blocks_of_idle_thread(count, sizes[i]);
        shuffle(&random, blocks, count);
        free_many(blocks);
        work_lightly(3000);
        assert_in_range(stats().record_bytes + stats().large_bytes + stats().free_bytes, 0,
                        2 * MIB);
    }
}

static void *use_heap_briefly(__attribute__((unused)) void *argument)
{
    free_many(allocate_many(10, 200));
    heap_free(heap_malloc(50000));
    return NULL;
}

static void a_dead_threads_heap_is_reused(void)
{
    run_in_thread(use_heap_briefly, NULL);
    size_t mapped = machine.mapped;
    for (int i = 0; i < 300; i++)
        run_in_thread(use_heap_briefly, NULL);
    assert_int_equal(stats().bucket_heaps, 1);
    assert_int_equal(stats().record_bytes + stats().large_bytes, 0);
    assert_int_equal(machine.mapped, mapped);
}

static void *allocate_and_end(void *result)
{
    *(void ***)result = allocate_many(5000, 100);
    return NULL;
}

static void a_thread_that_carries_on_a_dead_threads_work_takes_over_its_heap(void)
{
    void **blocks;
    heap_free(heap_malloc(1));
    run_in_thread(allocate_and_end, &blocks);
    uint64_t before = stats().record_bytes;
    for (size_t i = 0; i < 5000; i++) {
        void **slot = &blocks[i * 37 % 5000];
        heap_free(*slot);
        *slot = heap_malloc(100);
    }
    assert_in_range(stats().record_bytes, 0, before + 4 * PAGE);
}

static pthread_key_t late_key;

static void allocate_in_every_round(void *block)
{
    static __thread int rounds;
    heap_free(block);
    if (++rounds < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(late_key, heap_malloc(100));
    else
        use_heap_briefly(NULL);
}

static void *set_late_key(__attribute__((unused)) void *argument)
{
    pthread_setspecific(late_key, heap_malloc(100));
    return NULL;
}

static void destructors_that_run_after_the_heaps_lose_nothing(void)
{
    heap_free(heap_malloc(1));
    assert_int_equal(pthread_key_create(&late_key, allocate_in_every_round), 0);
    for (int i = 0; i < 20; i++)
        run_in_thread(set_late_key, NULL);
    assert_int_equal(stats().bucket_heaps, 2);
    assert_int_equal(stats().in_use_bytes, 0);
}

static void a_neighbours_free_memory_serves_before_the_heap_grows(void)
{
    free_many(allocate_many(100, 100000));
    uint64_t resident = stats().large_bytes + stats().free_bytes;
    blocks_of_idle_thread(80, 100000);
    assert_int_equal(stats().subheaps, 2);
    assert_in_range(stats().large_bytes + stats().free_bytes, 0, resident + MIB);
}

static void **inherited;

static void free_inherited_blocks(void)
{
    free_many(inherited);
    use_heap_briefly(NULL);
    assert_int_equal(stats().bucket_heaps, 1);
}

static void a_forked_child_takes_over_the_heaps_of_vanished_threads(void)
{
    inherited = blocks_of_idle_thread(5000, 200);
    assert_int_equal(run_in_child(free_inherited_blocks), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(blocks_freed_elsewhere_come_home_through_the_shared_layer),
        FRESH_HEAP_TEST(a_block_freed_elsewhere_is_not_reused_there),
        FRESH_HEAP_TEST(a_crowd_of_threads_shares_no_cache_line_and_opens_few_records),
        FRESH_HEAP_TEST(memory_freed_into_an_idle_threads_heap_goes_back_to_the_system),
        FRESH_HEAP_TEST(a_dead_threads_heap_is_reused),
        FRESH_HEAP_TEST(a_thread_that_carries_on_a_dead_threads_work_takes_over_its_heap),
        FRESH_HEAP_TEST(destructors_that_run_after_the_heaps_lose_nothing),
        FRESH_HEAP_TEST(a_neighbours_free_memory_serves_before_the_heap_grows),
        FRESH_HEAP_TEST(a_forked_child_takes_over_the_heaps_of_vanished_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
