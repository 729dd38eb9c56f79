/* The promises of observer.h, held against an observer that keeps a set of what it has been told.
 */
#define BFM_OBSERVED
#include "libbfm/threads/upkeep.h"
#include "tests/libbfm/support/churn.h"
#include "tests/libbfm/support/machine.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

struct set {
    struct range ranges[2048];
    size_t count;
    size_t bytes;
};

static struct set samples, opened, visited, mapped;
static struct set *latest_end; /* its removed range lies just past its count */
static size_t interval;        /* zero makes every block a sample */
static struct bfm_layers reported;
static struct churn churn = {.largest = 23};

__thread size_t bfm_sample_countdown;
bool bfm_observe_records;
bool bfm_observe_for_scan;

static void add(void *start, size_t size, void *context)
{
    struct set *set = context;
    assert_true(set->count < COUNT_OF(set->ranges));
    set->ranges[set->count++] = (struct range){start, (char *)start + size};
    set->bytes += size;
}

static struct range *find(struct set *set, const void *start)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->ranges[i].start == start)
            return &set->ranges[i];
    return NULL;
}

static void drop(struct set *set, const void *start)
{
    struct range *found = find(set, start);
    assert_non_null(found);
    struct range dropped = *found;
    *found = set->ranges[--set->count];
    set->ranges[set->count] = dropped;
    set->bytes -= range_size(dropped);
    latest_end = set;
}

bool bfm_observe_pick(__attribute__((unused)) size_t size)
{
    bfm_sample_countdown = interval;
    return !bfm_observe_records;
}

void bfm_observe_alloc(void *block, size_t size,
                       __attribute__((unused)) enum bfm_allocator allocator)
{
    assert_null(find(&samples, block));
    add(block, size, &samples);
}

void bfm_observe_free(void *block)
{
    drop(&samples, block);
}

void bfm_observe_undo(void)
{
    latest_end->bytes += range_size(latest_end->ranges[latest_end->count++]);
}

void bfm_observe_open(void *start, size_t size)
{
    assert_null(find(&opened, start));
    add(start, size, &opened);
}

void bfm_observe_close(void *start)
{
    drop(&opened, start);
}

void bfm_observe_bad_free(__attribute__((unused)) void *pointer, enum bfm_bad_free kind)
{
    _exit(10 + (int)kind);
}

void bfm_observe_fork(void)
{
}

void bfm_observe_fork_parent(void)
{
}

void bfm_observe_fork_child(void)
{
}

bool bfm_observe_system_call(__attribute__((unused)) long number,
                             __attribute__((unused)) const long arguments[6])
{
    return true;
}

void bfm_observe_layers(const struct bfm_layers *layers)
{
    reported = *layers;
}

static void *churn_a_while(void *seed)
{
    churn_run(&churn, (uintptr_t)seed, 4000);
    return NULL;
}

static void churn_on_two_threads(void)
{
    churn_a_while((void *)1);
    run_in_thread(churn_a_while, (void *)2);
    churn_a_while((void *)3);
    assert_heap_is_sound();
}

static void in_exact_mode_the_samples_are_the_live_blocks(void)
{
    churn_on_two_threads();
    assert_int_equal(samples.count, COUNT_OF(churn.slots));
    for (size_t i = 0; i < COUNT_OF(churn.slots); i++)
        assert_int_equal(range_size(*find(&samples, churn.slots[i])), *(size_t *)churn.slots[i]);
    churn_free_all(&churn);
    assert_int_equal(samples.count, 0);
}

static void every_sample_ends_once_when_only_some_blocks_are_picked(void)
{
    interval = 2000;
    churn_on_two_threads();
    assert_in_range(samples.count, 20, COUNT_OF(churn.slots) / 2);
    churn_free_all(&churn);
    assert_int_equal(samples.count, 0);
}

static void every_record_and_large_block_is_opened_and_closed(void)
{
    bfm_observe_records = true;
    churn_on_two_threads();
    uint64_t footprint = stats().record_bytes + stats().large_bytes;
    assert_in_range(opened.bytes, footprint - opened.count * MIN_EXTENT, footprint);
    churn_free_all(&churn);
    upkeep_flush_all(thread_heap);
    assert_int_equal(opened.count, 0);
}

static void a_failed_request_changes_nothing(void)
{
    machine.mappable = 100 * MIB;
    const size_t sizes[] = {100, 100000, 40 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        void *block = heap_malloc(sizes[i]);
        assert_null(heap_realloc(block, 200 * MIB));
        assert_null(heap_malloc(200 * MIB));
        assert_true(samples.count == 1 && samples.bytes == sizes[i]);
        heap_free(block);
    }
}

static void layers_are_reported_as_they_move(void)
{
    interval = SIZE_MAX;
    void **small = allocate_many(4000, 1000);
    void **large = allocate_many(10, 900000);
    assert_in_range(reported.records, 3700000, 4300000);
    assert_in_range(reported.large, 8700000, 9100000);
    free_many(small);
    free_many(large);
    assert_in_range(reported.records + reported.large, 0, MIB);
    work_lightly(3000);
    assert_in_range(reported.returned, 12000000, 14000000);
}

static void a_walk_finds_exactly_the_live_blocks(void)
{
    interval = 2000;
    churn.largest = 26;
    churn_on_two_threads();
    assert_true(bfm_heap_freeze());
    bfm_heap_visit_blocks(add, &visited);
    bfm_heap_visit_mappings(add, &mapped);
    bfm_heap_thaw();
    assert_int_equal(visited.count, COUNT_OF(churn.slots));
    for (size_t i = 0; i < COUNT_OF(churn.slots); i++)
        assert_int_equal(range_size(*find(&visited, churn.slots[i])),
                         heap_usable_size(churn.slots[i]));
    assert_int_equal(mapped.bytes, machine.mapped);
}

static void no_pointer_of_the_heap_is_left_in_a_block(void)
{
    interval = 2000;
    uint64_t random = 1;
    for (int round = 0; round < 8; round++) {
        void *blocks[300];
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            void **words = blocks[i] = heap_malloc(random_below(&random, (size_t)100 << round));
            for (size_t at = 0; at < heap_usable_size(words) / sizeof *words; at++)
                if (sizeof *words == 8 && (uint64_t)(uintptr_t)words[at] >> 48 == 0)
                    assert_int_equal(pagemap_subheap(words[at]), 0);
        }
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            heap_free(blocks[i]);
        upkeep_flush(thread_heap);
    }
}

static void blocks_for_a_scan_are_padded_and_zeroed(void)
{
    bfm_observe_for_scan = true;
    char *grown = NULL;
    for (size_t size = 16; size < 8 * MIB; size *= 2) {
        free_many(allocate_many(2, size));
        char *block = heap_malloc(size);
        grown = heap_realloc(grown, size);
        assert_true(heap_usable_size(block) > size && heap_usable_size(grown) > size);
        assert_null(memchr(block, 0x5a, heap_usable_size(block)));
        assert_null(memchr(grown, 0x5a, heap_usable_size(grown)));
    }
}

static void free_twice_with_a_write_between(void)
{
    void **blocks = allocate_many(3, 48);
    heap_free(blocks[1]);
    heap_free(blocks[0]);
    memset(blocks[1], 0, 48);
    heap_free(blocks[1]);
}

static void free_the_middle(void)
{
    heap_free((char *)heap_malloc(48) + 16);
}

static void bad_frees_of_samples_are_reported(void)
{
    assert_int_equal(WEXITSTATUS(run_in_child(free_twice_with_a_write_between)),
                     10 + BFM_DOUBLE_FREE);
    assert_int_equal(WEXITSTATUS(run_in_child(free_the_middle)), 10 + BFM_INVALID_FREE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(in_exact_mode_the_samples_are_the_live_blocks),
        FRESH_HEAP_TEST(every_sample_ends_once_when_only_some_blocks_are_picked),
        FRESH_HEAP_TEST(every_record_and_large_block_is_opened_and_closed),
        FRESH_HEAP_TEST(a_failed_request_changes_nothing),
        FRESH_HEAP_TEST(layers_are_reported_as_they_move),
        FRESH_HEAP_TEST(a_walk_finds_exactly_the_live_blocks),
        FRESH_HEAP_TEST(no_pointer_of_the_heap_is_left_in_a_block),
        FRESH_HEAP_TEST(blocks_for_a_scan_are_padded_and_zeroed),
        FRESH_HEAP_TEST(bad_frees_of_samples_are_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
