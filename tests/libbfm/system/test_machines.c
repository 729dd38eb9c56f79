/* The heap on machines other than this one: failing, with large pages, with several nodes. */
#include "libbfm/threads/upkeep.h"
#include "libbfm/trees/mapping.h"
#include "tests/libbfm/support/churn.h"
#include "tests/libbfm/support/machine.h"

#include <sys/mman.h>

static struct churn churn = {.largest = 18};

static void *churn_on_second_node(__attribute__((unused)) void *argument)
{
    machine_node = 1;
    churn_run(&churn, 6, 10);
    return NULL;
}

static void resize_a_mapping(void)
{
    const size_t sizes[] = {100000, 5 * MIB, 70 * MIB, 3 * MIB, 100};
    char *block = NULL;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *resized = heap_realloc(block, sizes[i]);
        if (resized && !block)
            *resized = 'x';
        block = resized ? resized : block;
        assert_true(!block || *block == 'x');
    }
    heap_free(block);
    heap_free(heap_memalign(4 * MIB, MAPPING_MIN));
    heap_free(heap_malloc(2 * MAPPING_MIN));
}

/* Makes each kind of system call that the heap has. */
static void tour(void)
{
    void *filled[24];
    churn_run(&churn, 5, 40);
    for (size_t i = 0; i < COUNT_OF(filled); i++)
        if ((filled[i] = heap_malloc(70000)))
            memset(filled[i], 1, 70000);
    run_in_thread(churn_on_second_node, NULL);
    resize_a_mapping();
    assert_heap_is_sound();
    for (size_t i = 0; i < COUNT_OF(filled); i++)
        heap_free(filled[i]);
    churn_free_all(&churn);
    work_lightly(2000);
    upkeep_relieve_pressure(thread_heap);
    assert_heap_is_sound();
    assert_int_equal(stats().in_use_bytes, 0);
}

static size_t *calls_made; /* shared with the children */

static void tour_and_recover(void)
{
    churn.may_fail = true;
    tour();
    *calls_made = machine.calls;
    machine.last_failure = 0;
    churn.may_fail = false;
    churn_run(&churn, 7, 10);
}

static void sweep(bool for_good)
{
    calls_made =
        mmap(NULL, sizeof *calls_made, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
    size_t nth = 0;
    do {
        machine.first_failure = ++nth;
        machine.last_failure = for_good ? SIZE_MAX : nth;
        if (run_in_child(tour_and_recover))
            fail_msg("when system call %zu failed", nth);
    } while (*calls_made >= nth);
    assert_true(nth > 40);
    print_message("swept %zu system calls\n", nth - 1);
}

static void any_one_system_call_may_fail(void)
{
    sweep(false);
}

static void every_system_call_from_any_one_on_may_fail(void)
{
    sweep(true);
}

static void tour_with_page_size(size_t size)
{
    machine.page_size = size;
    churn.largest = 21;
    void *page = heap_pvalloc(1);
    assert_true((uintptr_t)page % size == 0 && heap_usable_size(page) >= size);
    heap_free(page);
    churn_run(&churn, 8, 10000);
    heap_trim(0);
    churn_run(&churn, 9, 3000);
    assert_true(stats().returned_bytes > 0);
    tour();
    assert_int_equal(machine.huge_bytes, 0);
}

static void pages_may_be_16_kib(void)
{
    tour_with_page_size(16 * KIB);
}

static void pages_may_be_64_kib(void)
{
    tour_with_page_size(64 * KIB);
}

static void *allocate_on_node(void *node)
{
    machine_node = (unsigned)(uintptr_t)node;
    void **small = allocate_many(100, 100);
    void **large = allocate_many(30, 100000);
    assert_int_equal(subheap_at(pagemap_subheap(small[99]))->node, machine_node);
    assert_int_equal(subheap_at(pagemap_subheap(large[0]))->node, machine_node);
    free_many(small);
    return free_many(large);
}

static void memory_comes_from_the_threads_node(void)
{
    if (!OS_KNOWS_NODES)
        return;
    free_many(allocate_many(50, 100000));
    for (uintptr_t i = 0; i < 6; i++)
        run_in_thread(allocate_on_node, (void *)(1 + i % 3));
    assert_in_range(stats().subheaps, 4, 7);
}

static void a_thread_that_moves_follows_its_new_node(void)
{
    if (!OS_KNOWS_NODES)
        return;
    work_lightly(100);
    machine_node = 2;
    work_lightly(2000);
    assert_int_equal(subheap_at(pagemap_subheap(heap_malloc(100000)))->node, 2);
}

static void no_mapping_is_left_to_the_systems_default_of_huge_pages(void)
{
    tour();
    assert_int_equal(machine.unadvised, 0);
}

/* As a signal handler would find it. */
static void the_heap_can_be_called_while_the_thread_holds_its_locks(void)
{
    void **small = allocate_many(5000, 100);
    void **large = allocate_many(10, 100000);
    char *mapped = heap_malloc(MAPPING_MIN);
    *mapped = 'x';
    lock_acquire(&thread_heap->lock);
    lock_acquire(&thread_heap->subheap->lock);
    free_many(small);
    free_many(large);
    mapped = heap_realloc(mapped, 2 * MAPPING_MIN);
    void **meanwhile = allocate_many(300, 5000);
    char *aligned = heap_memalign(MIB, 1);
    assert_int_equal(heap_trim(0), 0);
    lock_release(&thread_heap->subheap->lock);
    lock_release(&thread_heap->lock);
    assert_true(*mapped == 'x' && is_aligned(aligned, MIB));
    heap_free(aligned);
    heap_free(mapped);
    free_many(meanwhile);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(any_one_system_call_may_fail),
        FRESH_HEAP_TEST(every_system_call_from_any_one_on_may_fail),
        FRESH_HEAP_TEST(pages_may_be_16_kib),
        FRESH_HEAP_TEST(pages_may_be_64_kib),
        FRESH_HEAP_TEST(memory_comes_from_the_threads_node),
        FRESH_HEAP_TEST(a_thread_that_moves_follows_its_new_node),
        FRESH_HEAP_TEST(no_mapping_is_left_to_the_systems_default_of_huge_pages),
        FRESH_HEAP_TEST(the_heap_can_be_called_while_the_thread_holds_its_locks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
