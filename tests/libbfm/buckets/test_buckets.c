#include "libbfm/threads/upkeep.h"
#include "tests/libbfm/support/harness.h"

static bool is_in_record(const void *block)
{
    return pagemap_lookup(block).tag != 0;
}

static void classes_waste_at_most_an_eighth(void)
{
    heap_free(heap_malloc(1));
    for (size_t size = 0; size <= MEDIUM_MAX; size++) {
        size_t slack = size <= SMALL_MAX ? ALIGNMENT : size / 8;
        assert_in_range(size_classes[class_of(size)].size, size, size + slack);
    }
}

static void one_multiplication_finds_every_block_start(void)
{
    heap_free(heap_malloc(1));
    for (size_t class = 1; size_classes[class].size; class ++)
        for (uint32_t offset = 0; offset < 64 * PAGE; offset += 8)
            if (is_multiple(offset, size_classes[class].inverse) !=
                !(offset % size_classes[class].size))
                fail_msg("offset %u in class %zu", offset, class);
}

static void small_blocks_have_no_header(void)
{
    void **blocks = allocate_many(100000, 48);
    assert_ptr_equal(blocks[1], (char *)blocks[0] + 48);
    assert_in_range(stats().record_bytes, 4800000, 4800000 * 1.02);
    assert_int_equal(stats().in_use_bytes, 4800000);
}

static void empty_records_return_to_the_trees_and_serve_other_sizes(void)
{
    free_many(allocate_many(40000, 100));
    assert_in_range(stats().record_bytes, 0, 128 * KIB);
    uint64_t mapped = stats().mapped_bytes;
    free_many(allocate_many(5000, 700));
    heap_free(heap_malloc(3 * MIB));
    assert_int_equal(stats().mapped_bytes, mapped);
    upkeep_flush_all(thread_heap);
    assert_int_equal(stats().record_bytes + stats().in_use_bytes, 0);
}

static void a_structure_freed_in_random_order_pins_no_record(void)
{
    void **blocks = allocate_many(40000, 64);
    shuffle(&(uint64_t){1}, blocks, 40000);
    free_many(blocks);
    heap_malloc(64);
    assert_int_equal(stats().record_bytes, PAGE);
}

static void fuller_records_fill_while_nearly_empty_ones_drain(void)
{
    void **blocks = allocate_many(1000, 64);
    struct record *full = record_of(blocks[0]);
    struct record *sparse = record_of(blocks[500]);
    for (size_t i = 0; i < 40; i++)
        heap_free(blocks[i]);
    for (size_t i = 0; i < 1000; i++)
        if (record_of(blocks[i]) == sparse && i != 500)
            heap_free(blocks[i]);
    upkeep_flush(thread_heap);
    for (size_t i = 0; i < 40; i++)
        assert_ptr_not_equal(record_of(heap_malloc(64)), sparse);
    assert_int_equal(full->lent, full->capacity);
    assert_int_equal(sparse->lent, 1);
}

static void fill_and_free(size_t rounds, size_t count, size_t size)
{
    while (rounds--)
        free_many(allocate_many(count, size));
}

static void a_medium_class_gets_records_only_once_it_is_busy(void)
{
    fill_and_free(1, 400, 5000);
    assert_int_equal(stats().record_bytes, 0);
    fill_and_free(2, 400, 5000);
    assert_true(is_in_record(allocate_many(400, 5000)[399]));
}

static void medium_blocks_that_are_barely_touched_go_to_records_at_once(void)
{
    uint64_t random = 7;
    for (int i = 0; i < 4000; i++)
        *(char *)heap_malloc(random_between(&random, 8000, 30000)) = 1;
    assert_in_range(stats().large_bytes, 0, stats().record_bytes / 4);
}

static void medium_blocks_start_in_many_cache_sets(void)
{
    fill_and_free(4, 1000, 8 * KIB);
    void **blocks = allocate_many(1000, 8 * KIB);
    uint64_t sets = 0;
    for (size_t i = 0; i < 1000; i++)
        if (is_in_record(blocks[i]))
            sets |= UINT64_C(1) << ((uintptr_t)blocks[i] / CACHE_LINE % 64);
    assert_in_range(__builtin_popcountll(sets), 16, 64);
}

static void a_busy_class_caches_loose_blocks_until_it_has_records(void)
{
    allocate_many(10, MIB);
    fill_and_free(1000, 1, 5000);
    assert_int_equal(stats().record_bytes, 0);
    assert_in_range(stats().thread_cache.hits, 950, 1000);
    assert_heap_is_sound();
    upkeep_flush(thread_heap);
    assert_in_range(stats().large_bytes, 10 * MIB, 10 * MIB + KIB);
}

static void a_loose_block_serves_the_largest_class_that_fits(void)
{
    heap_free(heap_malloc(1));
    for (size_t usable = SMALL_MAX + 128; usable < MEDIUM_MAX; usable += ALIGNMENT)
        assert_int_equal(class_served_by(usable), class_of(usable + 1) - 1);
    assert_int_equal(class_served_by(MEDIUM_MAX), class_of(MEDIUM_MAX));
    assert_int_equal(class_served_by(SMALL_MAX) + class_served_by(2 * MEDIUM_MAX), 0);
}

static void a_dominant_medium_size_gets_an_exact_class(void)
{
    struct bfm_cookie earlier = bfm_cookie_for(4368);
    fill_and_free(4, 1500, 4368);
    void **blocks = allocate_many(1500, 4368);
    assert_true(is_in_record(blocks[1499]) && heap_usable_size(blocks[1499]) == 4368);
    assert_in_range(stats().record_bytes + stats().large_bytes, 1500 * 4368, 1500 * 4368 * 1.05);

    uint64_t misses = stats().thread_cache.misses;
    for (int i = 0; i < 1000; i++)
        bfm_cookie_free(earlier, bfm_cookie_alloc(earlier));
    assert_in_range(stats().thread_cache.misses - misses, 0, 2);
}

static void every_request_is_counted_as_a_hit_or_a_miss(void)
{
    for (int i = 0; i < 100000; i++)
        heap_free(heap_malloc(24));
    assert_int_equal(stats().thread_cache.hits, 99999);
    assert_int_equal(stats().thread_cache.misses, 1);

    free_many(allocate_many(50000, 200));
    heap_free(heap_malloc(MIB));
    struct bfm_heap_stats now = stats();
    assert_int_equal(now.thread_cache.hits + now.thread_cache.misses, 150000);
    assert_int_equal(now.shared.misses, now.thread_cache.misses);
    assert_int_equal(now.page_records.hits + now.page_records.misses, now.shared.misses);
    assert_int_equal(now.trees.hits + now.trees.misses, now.page_records.misses + 1);
}

static void the_cache_grows_to_hold_a_working_set(void)
{
    for (int round = 0; round < 20; round++)
        free_many(allocate_many(1000, 32));
    uint64_t misses = stats().thread_cache.misses;
    free_many(allocate_many(1000, 32));
    assert_int_equal(stats().thread_cache.misses, misses);
}

static void a_count_that_hovers_about_a_full_list_stays_on_the_fast_path(void)
{
    void **blocks = allocate_many(1000, 256);
    struct bucket *bucket = &thread_heap->buckets[class_of(256)];
    while (!bucket->spare)
        heap_free(*blocks++);
    while (bucket->spare)
        *--blocks = heap_malloc(256);
    for (int i = 0; i < 4; i++)
        heap_free(*blocks++);
    assert_null(bucket->spare);
    while (*blocks) {
        heap_free(*blocks++);
        assert_in_range(bucket_main_count(bucket) + bucket->spare_count, 1, 2 * bucket->target);
    }
}

static void cookies_serve_any_size_and_mix_with_malloc(void)
{
    const size_t sizes[] = {0, 1, 100, 5000, MEDIUM_MAX + 1, 40 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct bfm_cookie cookie = bfm_cookie_for(sizes[i]);
        void *block = bfm_cookie_alloc(cookie);
        assert_true(block && heap_usable_size(block) >= sizes[i]);
        heap_free(block);
        bfm_cookie_free(cookie, heap_malloc(sizes[i]));
    }
    assert_null(bfm_cookie_alloc(bfm_cookie_for(SIZE_MAX)));
    assert_int_equal(stats().in_use_bytes, 0);
}

static void a_copied_mark_is_no_double_free(void)
{
    for (size_t size = 32; size < MIB; size *= 50) {
        struct block *block = heap_malloc(size);
        block_mark(block);
        heap_free(block);
        assert_ptr_equal(heap_malloc(size), block);
    }
}

static void stats_fit_the_callers_structure(void)
{
    uint64_t words[64];
    memset(words, 0xff, sizeof words);
    heap_free(heap_malloc(8));
    bfm_stats((struct bfm_heap_stats *)words, 2 * sizeof *words);
    assert_true(words[1] == 1 && words[2] == UINT64_MAX);
    bfm_stats((struct bfm_heap_stats *)words, sizeof words);
    assert_int_equal(words[63], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(classes_waste_at_most_an_eighth),
        FRESH_HEAP_TEST(one_multiplication_finds_every_block_start),
        FRESH_HEAP_TEST(small_blocks_have_no_header),
        FRESH_HEAP_TEST(empty_records_return_to_the_trees_and_serve_other_sizes),
        FRESH_HEAP_TEST(a_structure_freed_in_random_order_pins_no_record),
        FRESH_HEAP_TEST(fuller_records_fill_while_nearly_empty_ones_drain),
        FRESH_HEAP_TEST(a_medium_class_gets_records_only_once_it_is_busy),
        FRESH_HEAP_TEST(medium_blocks_that_are_barely_touched_go_to_records_at_once),
        FRESH_HEAP_TEST(medium_blocks_start_in_many_cache_sets),
        FRESH_HEAP_TEST(a_busy_class_caches_loose_blocks_until_it_has_records),
        FRESH_HEAP_TEST(a_loose_block_serves_the_largest_class_that_fits),
        FRESH_HEAP_TEST(a_dominant_medium_size_gets_an_exact_class),
        FRESH_HEAP_TEST(every_request_is_counted_as_a_hit_or_a_miss),
        FRESH_HEAP_TEST(the_cache_grows_to_hold_a_working_set),
        FRESH_HEAP_TEST(a_count_that_hovers_about_a_full_list_stays_on_the_fast_path),
        FRESH_HEAP_TEST(cookies_serve_any_size_and_mix_with_malloc),
        FRESH_HEAP_TEST(a_copied_mark_is_no_double_free),
        FRESH_HEAP_TEST(stats_fit_the_callers_structure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
