#include "libbfm/threads/upkeep.h"
#include "tests/libbfm/support/harness.h"

static void assert_damage_is_named(void *where, const char *words)
{
    assert_heap_is_sound();
    *(unsigned char *)where ^= 1;
    const char *fault = bfm_heap_check();
    if (!fault || !strstr(fault, words))
        fail_msg("expected '%s', and got '%s'", words, fault ? fault : "nothing");
    *(unsigned char *)where ^= 1;
}

static void damage_to_buckets_is_named(void)
{
    void **blocks = allocate_many(1000, 64);
    struct block *freed = blocks[3];
    struct record *record = record_of(freed);
    heap_free(freed);
    assert_damage_is_named(&freed->mark, "written to");
    assert_damage_is_named(&freed->link, "leads out");
    assert_damage_is_named(&thread_heap->buckets[class_of(64)].room, "than its count");
    upkeep_flush(thread_heap);
    assert_damage_is_named(&record->list, "wrong list");
    assert_damage_is_named(&record->block_size, "layout");
    assert_damage_is_named(&record->last_free, "free list is broken");
    assert_damage_is_named(&record->previous, "list of page records");
    assert_damage_is_named(&pagemap_page(record)->first_block, "page map");
    assert_damage_is_named(&thread_heap->lent_bytes, "do not add up");
}

static void damage_to_trees_and_mappings_is_named(void)
{
    void **blocks = allocate_many(3, 2 * MIB);
    struct free_block *hole = (struct free_block *)extent_of(blocks[1]);
    heap_free(blocks[1]);
    assert_damage_is_named(&extent_of(blocks[2])->size, "prefix");
    assert_damage_is_named(&hole->by_size.red, "red-black");
    assert_damage_is_named(&hole->clean, "clean pages");
    assert_damage_is_named(&hole->older, "purgeable");
    assert_damage_is_named(&thread_heap->subheap->large, "figures");
    assert_damage_is_named(&extent_of(heap_malloc(64 * MIB))->size, "mapping");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FRESH_HEAP_TEST(damage_to_buckets_is_named),
        FRESH_HEAP_TEST(damage_to_trees_and_mappings_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
