/* Large blocks, and when pages are taken from the system and given back. */
#include "libbfm/threads/upkeep.h"
#include "libbfm/trees/layers.h"
#include "libbfm/trees/mapping.h"
#include "tests/libbfm/support/harness.h"
#include "tests/libbfm/support/machine.h"

#include <sys/mman.h>

static void address_space_grows_in_few_mappings(void)
{
    for (int i = 0; i < 500; i++)
        assert_non_null(heap_malloc(MIB));
    assert_in_range(machine.map_calls, 1, 50);
    assert_in_range(stats().mapped_bytes, 500 * MIB, 650 * MIB);
}

static void free_pages_stay_briefly_and_then_go_back(void)
{
    void **blocks = allocate_many(100, 100000);
    char *start = blocks[0];
    free_many(blocks);
    work_lightly(300);
    assert_int_equal(stats().returned_bytes, 0);
    work_lightly(2000);
    assert_in_range(stats().returned_bytes, 8 * MIB, 11 * MIB);
    assert_in_range(resident_bytes(start + MIB, 8 * MIB), 0, 512 * KIB);
}

static void pages_that_keep_being_reused_are_not_given_back(void)
{
    for (int round = 0; round < 30; round++) {
        free_many(allocate_many(40, 100000));
        work_lightly(200);
    }
    assert_int_equal(stats().returned_bytes, 0);
}

static void a_great_deal_of_free_memory_does_not_wait_for_later_calls(void)
{
    void *blocks[45];
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        assert_non_null(blocks[i] = heap_malloc(16 * MIB));
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        heap_free(blocks[i]);
    assert_in_range(stats().free_bytes, 490 * MIB, 530 * MIB);
}

static void trim_gives_back_at_once_and_mallopt_can_forbid_the_rest(void)
{
    assert_int_equal(heap_mallopt(M_TRIM_THRESHOLD, -1), 1);
    free_many(allocate_many(5000, 1000));
    work_lightly(3000);
    assert_int_equal(stats().returned_bytes, 0);
    assert_int_equal(heap_trim(0), 1);
    assert_in_range(stats().free_bytes, 0, 64 * KIB);
    assert_int_equal(heap_trim(0), 0);
}

static void growth_is_paid_for_with_idle_pages(void)
{
    void **blocks = allocate_many(8, MIB + 1);
    assert_non_null(heap_malloc(MIB));
    free_many(blocks);
    assert_non_null(heap_malloc(12 * MIB));
    assert_in_range(stats().free_bytes, 0, MIB);
}

static void grow_and_free_a_buffer(int rounds)
{
    while (rounds--) {
        char *buffer = NULL;
        for (size_t size = 64; size <= 1000000; size += 64)
            (buffer = heap_realloc(buffer, size))[size - 1] = 1;
        heap_free(buffer);
    }
}

static void buffers_that_grow_in_turn_reuse_their_pages(void)
{
    grow_and_free_a_buffer(30);
    size_t calls = machine.calls;
    grow_and_free_a_buffer(30);
    assert_in_range(machine.calls - calls, 0, 10);
}

static void a_loop_does_not_keep_giving_back_what_it_needs_again(void)
{
    char *blocks[20] = {0};
    uint64_t random = 3;
    for (int i = 0; i < 100000; i++) {
        char **slot = &blocks[random_below(&random, COUNT_OF(blocks))];
        heap_free(*slot);
        *(*slot = heap_malloc(random_between(&random, 64000, 1000000))) = 1;
    }
    assert_in_range(machine.calls, 0, 250);
}

static void a_heap_that_has_shrunk_gives_up_its_address_space(void)
{
    void *blocks[200];
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        blocks[i] = heap_malloc(MIB);
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        heap_free(blocks[i]);
    work_lightly(3000);
    assert_in_range(stats().mapped_bytes, 0, 8 * MIB);
}

static void freed_large_blocks_are_kept_briefly(void)
{
    const size_t sizes[] = {100000, 2 * MAPPING_MIN};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        void *block = heap_malloc(sizes[i]);
        heap_free(block);
        assert_ptr_equal(heap_malloc(sizes[i]), block);
        assert_int_equal(stats().large_cache.hits, i + 1);
        heap_free(block);
        work_lightly(2000);
        assert_int_equal(PEEK(thread_heap->large_cache_bytes) + PEEK(mapping_totals.cached), 0);
    }
}

static void one_block_serves_temporary_buffers_of_any_size(void)
{
    uint64_t random = 5;
    for (int i = 0; i < 5000; i++)
        heap_free(heap_malloc(random_between(&random, 40000, 500000)));
    assert_in_range(stats().large_cache.misses, 1, 100);
}

static void blocks_that_stay_are_seldom_given_a_larger_temporary_one(void)
{
    for (int i = 0; i < 1000; i++) {
        heap_free(memset(heap_malloc(MIB), 1, MIB));
        memset(heap_malloc(40000), 1, 40000);
    }
    assert_in_range(stats().large_bytes, 1000 * 40000, 1000 * 40000 * 1.1);
}

static void calloc_leaves_fresh_pages_alone(void)
{
    assert_in_range(resident_bytes(heap_calloc(20, MIB), 20 * MIB), 0, 2 * STRIPE);
    assert_in_range(resident_bytes(heap_calloc(200, MIB), 200 * MIB), 0, 2 * STRIPE);
}

static void calloc_clears_pages_that_the_system_would_not_take_back(void)
{
    char *block = heap_malloc(3 * MIB);
    memset(block, 1, 3 * MIB);
    heap_free(block);
    machine.first_failure = 1;
    machine.last_failure = SIZE_MAX;
    heap_trim(0);
    assert_ptr_equal(heap_calloc(3, MIB), block);
    assert_null(memchr(block, 1, 3 * MIB));
}

static void a_growing_buffer_is_seldom_copied_and_ends_up_remapped(void)
{
    size_t copied = 0;
    unsigned char *buffer = heap_malloc(1);
    for (size_t size = 100; size < 24 * MIB; size += 100) {
        size_t remaps = machine.remap_calls;
        unsigned char *grown = heap_realloc(buffer, size);
        copied += grown != buffer && machine.remap_calls == remaps ? size : 0;
        buffer = grown;
        buffer[size - 1] = (unsigned char)(size / 100);
    }
    for (size_t size = 100; size < 24 * MIB; size += 100)
        assert_int_equal(buffer[size - 1], (unsigned char)(size / 100));
    assert_in_range(copied, 0, 2 * GROWN_MAPPING_MIN);
    assert_in_range(machine.remap_calls, 1, 12);
}

static void realloc_works_in_place_where_it_can(void)
{
    void *block = heap_malloc(100000);
    assert_ptr_equal(heap_realloc(block, 3 * MIB), block);
    assert_ptr_equal(heap_realloc(block, 50000), block);
    assert_in_range(stats().large_bytes, 50000, 50100);
}

static void dense_heaps_get_huge_pages_once_they_are_large(void)
{
    if (os_page_size() != 4 * KIB)
        return;
    allocate_many(10000, 100);
    assert_int_equal(machine.huge_bytes, 0);
    allocate_many(100000, 100);
    assert_in_range(machine.huge_bytes, 6 * MIB, 12 * MIB);
    allocate_many(100, 200000);
    assert_in_range(machine.huge_bytes, 24 * MIB, 32 * MIB);
}

static void blocks_filled_with_zeros_are_not_taken_for_sparse(void)
{
    for (int i = 0; i < 100; i++)
        assert_in_range(heap_usable_size(memset(heap_malloc(100000), 0, 100000)), 100000, 100100);
}

static void probes_of_protected_pages_do_not_fault(void)
{
    for (int i = 0; i < 20; i++)
        assert_int_equal(mprotect(heap_valloc(MIB), MIB, PROT_NONE), 0);
    assert_int_equal(machine.huge_bytes, 0);
}

static void sparse_blocks_get_no_huge_pages(void)
{
    for (int i = 0; i < 2000; i++)
        *(char *)heap_malloc(i < 1000 ? 30000 : 300000) = 1;
    for (int i = 0; i < 4; i++)
        *(char *)heap_malloc(MAPPING_MIN) = 1;
    assert_int_equal(machine.huge_bytes, 0);
}

static void records_of_sparse_blocks_get_few_huge_pages(void)
{
    for (int i = 0; i < 10000; i++)
        *(char *)heap_malloc(8000) = 1;
    assert_in_range(machine.huge_bytes, 0, 4 * STRIPE);
}

static void sparse_large_blocks_start_on_few_pages(void)
{
    static char *blocks[1000];
    uint64_t random = 8;
    size_t off_the_grain = 0;
    for (size_t i = 0; i < 10 * COUNT_OF(blocks); i++) {
        char **slot = &blocks[i % COUNT_OF(blocks)];
        heap_free(*slot);
        *(*slot = heap_malloc(random_between(&random, 34000, 60000))) = 1;
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        off_the_grain += (uintptr_t)extent_of(blocks[i]) % SPARSE_GRAIN != 0;
    assert_in_range(off_the_grain, 0, COUNT_OF(blocks) / 10);
}

static void huge_pages_end_when_the_heap_turns_sparse(void)
{
    allocate_many(100000, 100);
    size_t before = machine.huge_bytes;
    for (int i = 0; i < 300; i++)
        *(char *)heap_malloc(MIB) = 1;
    assert_in_range(machine.huge_bytes - before, 0, 2 * STRIPE);
}

static void caches_are_flushed_and_free_stripes_unmapped_before_a_request_fails(void)
{
    machine.mappable = 64 * MIB;
    void **blocks = calloc(4000, sizeof *blocks);
    size_t count = 0;
    for (size_t size = 40000; (blocks[count] = heap_malloc(size)); size = 60000 - size)
        memset(blocks[count++], 1, size);
    assert_in_range(count * 30000, 54 * MIB, 64 * MIB);
    shuffle(&(uint64_t){4}, blocks, count);
    free_many(blocks);
    void *big = heap_malloc(56 * MIB);
    assert_non_null(big);
    heap_free(big);
    for (int i = 0; i < 50; i++)
        assert_non_null(heap_malloc(MIB));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(address_space_grows_in_few_mappings),
        FRESH_HEAP_TEST(free_pages_stay_briefly_and_then_go_back),
        FRESH_HEAP_TEST(pages_that_keep_being_reused_are_not_given_back),
        FRESH_HEAP_TEST(a_great_deal_of_free_memory_does_not_wait_for_later_calls),
        FRESH_HEAP_TEST(trim_gives_back_at_once_and_mallopt_can_forbid_the_rest),
        FRESH_HEAP_TEST(growth_is_paid_for_with_idle_pages),
        FRESH_HEAP_TEST(buffers_that_grow_in_turn_reuse_their_pages),
        FRESH_HEAP_TEST(a_loop_does_not_keep_giving_back_what_it_needs_again),
        FRESH_HEAP_TEST(a_heap_that_has_shrunk_gives_up_its_address_space),
        FRESH_HEAP_TEST(freed_large_blocks_are_kept_briefly),
        FRESH_HEAP_TEST(one_block_serves_temporary_buffers_of_any_size),
        FRESH_HEAP_TEST(blocks_that_stay_are_seldom_given_a_larger_temporary_one),
        FRESH_HEAP_TEST(calloc_leaves_fresh_pages_alone),
        FRESH_HEAP_TEST(calloc_clears_pages_that_the_system_would_not_take_back),
        FRESH_HEAP_TEST(a_growing_buffer_is_seldom_copied_and_ends_up_remapped),
        FRESH_HEAP_TEST(realloc_works_in_place_where_it_can),
        FRESH_HEAP_TEST(dense_heaps_get_huge_pages_once_they_are_large),
        FRESH_HEAP_TEST(blocks_filled_with_zeros_are_not_taken_for_sparse),
        FRESH_HEAP_TEST(probes_of_protected_pages_do_not_fault),
        FRESH_HEAP_TEST(sparse_blocks_get_no_huge_pages),
        FRESH_HEAP_TEST(records_of_sparse_blocks_get_few_huge_pages),
        FRESH_HEAP_TEST(sparse_large_blocks_start_on_few_pages),
        FRESH_HEAP_TEST(huge_pages_end_when_the_heap_turns_sparse),
        FRESH_HEAP_TEST(caches_are_flushed_and_free_stripes_unmapped_before_a_request_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
