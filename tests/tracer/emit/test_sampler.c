#include <fenv.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tracer/emit/sampler.h"

#define INTERVAL 8192

struct thread {
    struct sampler sampler;
    size_t countdown;
};

static struct thread start_thread(uint64_t seed)
{
    struct thread thread;
    sampler_start(&thread.sampler, seed, INTERVAL, &thread.countdown);
    return thread;
}

/* As the heap does it. */
static bool request(struct thread *thread, size_t size)
{
    if (size >= thread->countdown)
        return sampler_pick(&thread->sampler, size, INTERVAL, &thread->countdown);
    thread->countdown -= size;
    return false;
}

static void assert_picked_at_the_stated_rate(long picked, long requests, size_t size)
{
    double chance = 1 - exp(-(double)size / INTERVAL);
    double expected = chance * (double)requests;
    assert_true(fabs((double)picked - expected) < 4 * sqrt(expected * (1 - chance)));
}

static void each_size_is_picked_at_its_own_rate_whatever_comes_between(void **state)
{
    (void)state;
    static const size_t sizes[] = {16, 16, 1024, 100, 8191, 4096, 1};
    enum {
        KINDS = sizeof sizes / sizeof sizes[0],
        ROUNDS = 2000000
    };
    long picked[KINDS] = {0};
    struct thread thread = start_thread(1);
    for (long round = 0; round < ROUNDS; round++)
        for (size_t kind = 0; kind < KINDS; kind++)
            picked[kind] += request(&thread, sizes[kind]);
    for (size_t kind = 0; kind < KINDS; kind++)
        assert_picked_at_the_stated_rate(picked[kind], ROUNDS, sizes[kind]);
}

static void a_threads_first_request_is_no_more_likely_than_any_other(void **state)
{
    (void)state;
    enum {
        THREADS = 200000
    };
    long picked = 0;
    for (uint64_t number = 0; number < THREADS; number++) {
        struct thread thread = start_thread(number << 40);
        picked += request(&thread, 500);
    }
    assert_picked_at_the_stated_rate(picked, THREADS, 500);
}

static void a_block_of_the_interval_is_always_picked_and_an_empty_one_never(void **state)
{
    (void)state;
    struct thread thread = start_thread(2);
    for (int round = 0; round < 10000; round++) {
        assert_true(request(&thread, INTERVAL));
        assert_false(request(&thread, 0));
        request(&thread, 3000);
    }
}

static void picking_raises_no_floating_point_flag(void **state)
{
    (void)state;
    feclearexcept(FE_ALL_EXCEPT);
    struct thread thread = start_thread(3);
    for (int round = 0; round < 1000; round++)
        request(&thread, 3000);
    assert_int_equal(fetestexcept(FE_ALL_EXCEPT), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_size_is_picked_at_its_own_rate_whatever_comes_between),
        cmocka_unit_test(a_threads_first_request_is_no_more_likely_than_any_other),
        cmocka_unit_test(a_block_of_the_interval_is_always_picked_and_an_empty_one_never),
        cmocka_unit_test(picking_raises_no_floating_point_flag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
