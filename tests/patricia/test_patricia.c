#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "patricia/patricia.h"

enum {
    KEYS = 1500,
    LONGEST = 24
};

/* The model: a list, searched from its beginning. */
static struct key {
    uint32_t words[LONGEST];
    size_t length;
} keys[KEYS + 1];
static uint32_t key_count;
static unsigned seed;

static long allocations_until_failure = -1;

void *__real_reallocarray(void *items, size_t count, size_t size);
void *__wrap_reallocarray(void *items, size_t count, size_t size);

void *__wrap_reallocarray(void *items, size_t count, size_t size)
{
    return allocations_until_failure-- == 0 ? NULL : __real_reallocarray(items, count, size);
}

static size_t random_below(size_t limit)
{
    return (size_t)rand_r(&seed) % limit;
}

static size_t shared_words(const struct key *a, const struct key *b)
{
    size_t count = 0;
    while (count < a->length && count < b->length && a->words[count] == b->words[count])
        count++;
    return count;
}

static uint32_t model_find(const struct key *key)
{
    for (uint32_t id = 0; id < key_count; id++)
        if (keys[id].length == key->length && shared_words(&keys[id], key) == key->length)
            return id;
    return PATRICIA_NONE;
}

/* Like a call chain: part of an earlier key, and a few more words. */
static struct key random_key(void)
{
    static const uint32_t words[] = {0, 1, 2, 3, 0x80000000, 0xffffffff};
    struct key key = keys[random_below(2) ? key_count - 1 : random_below(key_count)];
    key.length -= random_below(4) ? random_below(key.length / 3 + 1) : random_below(key.length + 1);
    for (size_t more = random_below(5); more > 0 && key.length < LONGEST; more--)
        key.words[key.length++] = words[random_below(6)];
    return key;
}

static struct patricia *begin(unsigned new_seed)
{
    seed = new_seed;
    key_count = 1;
    return patricia_create();
}

/* False if the tree had no memory for it. */
static bool insert_and_compare(struct patricia *tree)
{
    struct key key = random_key();
    uint32_t expected = model_find(&key);
    assert_int_equal(patricia_find(tree, key.words, key.length), expected);
    uint32_t id = patricia_insert(tree, key.words, key.length);
    if (id == PATRICIA_NONE)
        return false;
    if (expected == PATRICIA_NONE)
        keys[expected = key_count++] = key;
    assert_int_equal(id, expected);
    assert_int_equal(patricia_key_count(tree), key_count);
    return true;
}

static void assert_holds_the_model(const struct patricia *tree)
{
    for (uint32_t id = 0; id < key_count; id++) {
        struct key copy;
        copy.length = patricia_key(tree, id, copy.words);
        assert_int_equal(copy.length, keys[id].length);
        assert_int_equal(shared_words(&copy, &keys[id]), copy.length);
        assert_int_equal(patricia_find(tree, copy.words, copy.length), id);
    }
}

static void it_numbers_keys_as_a_list_would(void **state)
{
    (void)state;
    for (unsigned run = 1; run <= 8; run++) {
        struct patricia *tree = begin(run);
        while (key_count < KEYS)
            assert_true(insert_and_compare(tree));
        assert_holds_the_model(tree);
        patricia_destroy(tree);
    }
}

static void every_prefix_is_stored_once(void **state)
{
    (void)state;
    struct patricia *tree = begin(1);
    while (key_count < KEYS)
        insert_and_compare(tree);
    size_t words = 0;
    for (uint32_t id = 1; id < key_count; id++) {
        size_t longest = 0;
        for (uint32_t earlier = 0; earlier < id; earlier++)
            if (shared_words(&keys[earlier], &keys[id]) > longest)
                longest = shared_words(&keys[earlier], &keys[id]);
        struct patricia_parts parts = patricia_parts(tree, id);
        assert_int_equal(parts.shared, longest);
        assert_int_equal(parts.position, words);
        assert_true(longest == 0 || patricia_parts(tree, parts.base).shared < longest);
        words += keys[id].length - longest;
    }
    assert_int_equal(patricia_word_count(tree), words);
    patricia_destroy(tree);
}

static void keys_that_differ_in_any_one_bit_or_in_length_are_distinct(void **state)
{
    (void)state;
    struct patricia *tree = patricia_create();
    uint32_t next = 1;
    for (int bit = 0; bit < 3 * 32; bit++) {
        uint32_t key[3] = {0};
        key[bit / 32] = UINT32_C(1) << bit % 32;
        assert_int_equal(patricia_insert(tree, key, 3), next++);
    }
    uint32_t *zeros = calloc(PATRICIA_MAX_WORDS + 1, sizeof *zeros);
    for (size_t length = 1; length <= 4; length++)
        assert_int_equal(patricia_insert(tree, zeros, length), next++);
    assert_int_equal(patricia_insert(tree, zeros, PATRICIA_MAX_WORDS), next);
    assert_int_equal(patricia_insert(tree, zeros, PATRICIA_MAX_WORDS + 1), PATRICIA_NONE);
    assert_int_equal(patricia_insert(tree, zeros, 0), PATRICIA_EMPTY);
    free(zeros);
    patricia_destroy(tree);
}

static void whichever_allocation_fails_the_tree_stays_whole(void **state)
{
    (void)state;
    long failing = 0;
    do {
        allocations_until_failure = failing++;
        struct patricia *tree = begin(1);
        while (tree && key_count < 200)
            insert_and_compare(tree);
        if (tree)
            assert_holds_the_model(tree);
        patricia_destroy(tree);
    } while (allocations_until_failure < 0);
    allocations_until_failure = -1;
    assert_true(failing > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_numbers_keys_as_a_list_would),
        cmocka_unit_test(every_prefix_is_stored_once),
        cmocka_unit_test(keys_that_differ_in_any_one_bit_or_in_length_are_distinct),
        cmocka_unit_test(whichever_allocation_fails_the_tree_stays_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
