#include "libbfm/threads/upkeep.h"
#include "tests/libbfm/support/churn.h"
#include "tests/libbfm/support/machine.h"

#include <pthread.h>

#define THREADS 6

static struct churn churn = {.largest = 20};

static void assert_all_comes_back(void)
{
    assert_heap_is_sound();
    churn_free_all(&churn);
    upkeep_relieve_pressure(thread_heap);
    struct bfm_heap_stats end = stats();
    assert_int_equal(end.record_bytes + end.large_bytes + end.mapped_bytes, 0);
}

static void random_use_keeps_every_invariant(void)
{
    for (uint64_t round = 0; round < 60; round++) {
        churn.largest = round % 10 ? 16 : 26;
        churn_run(&churn, round, 1000);
        machine.now_ms += 150;
        assert_heap_is_sound();
    }
    assert_all_comes_back();
}

static void *churn_in_passing_time(void *seed)
{
    for (uint64_t round = 0; round < 8; round++) {
        churn_run(&churn, (uintptr_t)seed * 8 + round, 400);
        atomic_fetch_add_explicit(&machine.now_ms, 40, memory_order_relaxed);
    }
    if ((uintptr_t)seed % 5 == 0)
        heap_trim(0);
    if ((uintptr_t)seed % 7 == 0)
        upkeep_relieve_pressure(thread_heap);
    assert_true(stats().bucket_heaps > 0);
    return NULL;
}

/* Enough blocks at once to overflow the inboxes of a thread that is still at work. */
static void *pass_on_a_flood(void *size)
{
    static _Atomic(void **) mailbox;
    for (int round = 0; round < 3; round++) {
        void **blocks =
            atomic_exchange(&mailbox, allocate_many(MIB / (uintptr_t)size, (uintptr_t)size));
        if (blocks)
            free_many(blocks);
    }
    void **last = atomic_exchange(&mailbox, NULL);
    return last ? free_many(last) : NULL;
}

static void threads_may_trade_blocks_while_they_come_and_go(void)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < 8 * THREADS; i++) {
        if (i >= THREADS)
            pthread_join(threads[i % THREADS], NULL);
        void *(*body)(void *) = i % THREADS < 2 ? pass_on_a_flood : churn_in_passing_time;
        assert_int_equal(pthread_create(&threads[i % THREADS], NULL, body, (void *)(100 + i * 61)),
                         0);
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_all_comes_back();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(random_use_keeps_every_invariant),
        FRESH_HEAP_TEST(threads_may_trade_blocks_while_they_come_and_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
