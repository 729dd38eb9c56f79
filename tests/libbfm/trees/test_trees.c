/* The red-black tree and the pair of them, against models that are arrays. */
#include "tests/libbfm/support/harness.h"

#define NODES 600
#define UNITS 4096 /* of ALIGNMENT bytes, in the arena */

static struct rb_node nodes[NODES];
static bool present[NODES];

static void assert_tree_matches_model(const struct rb_tree *tree)
{
    assert_true(rb_is_valid(tree));
    const struct rb_node *node = rb_extreme(tree, RB_LEFT);
    for (size_t i = 0; i < NODES; i++) {
        if (present[i]) {
            assert_ptr_equal(node, &nodes[i]);
            node = rb_neighbour(node, RB_RIGHT);
        }
    }
    assert_null(node);
}

static void toggle(struct rb_tree *tree, size_t index)
{
    struct rb_place place = rb_locate(tree, &nodes[index]);
    assert_int_equal(place.above == &nodes[index], present[index]);
    if (present[index])
        rb_remove(tree, &nodes[index]);
    else
        rb_insert(tree, &nodes[index], place.parent, place.side);
    present[index] = !present[index];
    assert_tree_matches_model(tree);
}

static void tree_stays_ordered_and_red_black(__attribute__((unused)) void **state)
{
    struct rb_tree tree = {0};
    uint64_t random = 1;
    for (size_t i = 0; i < 2 * NODES; i++)
        toggle(&tree, i % NODES);
    assert_null(tree.root);
    for (int i = 0; i < 8000; i++)
        toggle(&tree, random_below(&random, NODES));
}

static void validity_check_notices_a_wrong_colour(__attribute__((unused)) void **state)
{
    struct rb_tree tree = {0};
    memset(present, 0, sizeof present);
    for (size_t i = 0; i < 7; i++)
        toggle(&tree, i);
    nodes[0].red = !nodes[0].red;
    assert_false(rb_is_valid(&tree));
}

static _Alignas(KIB) char arena[UNITS * ALIGNMENT];
static bool used[UNITS];

/* The lowest of the shortest free runs that hold `size` bytes. */
static char *model_best_fit(size_t size)
{
    char *best = NULL;
    size_t best_size = SIZE_MAX;
    for (size_t start = 0, end; start < UNITS; start = end + 1) {
        for (end = start; end < UNITS && !used[end];)
            end++;
        size_t run = (end - start) * ALIGNMENT;
        if (run >= size && run < best_size) {
            best = arena + start * ALIGNMENT;
            best_size = run;
        }
    }
    return best;
}

static void set_used(struct range range, bool value)
{
    for (char *at = range.start; at < range.end; at += ALIGNMENT) {
        assert_int_not_equal(used[(size_t)(at - arena) / ALIGNMENT], value);
        used[(size_t)(at - arena) / ALIGNMENT] = value;
    }
}

static struct range take(struct trees *trees, struct shape shape)
{
    struct range place = {0};
    struct free_block *block = trees_best_fit(trees, shape, &place);
    if (shape.alignment == ALIGNMENT)
        assert_ptr_equal(block, model_best_fit(shape.size));
    if (!block) {
        assert_null(model_best_fit(shape.size + shape.alignment + MIN_EXTENT));
        return place;
    }
    assert_int_equal(((uintptr_t)place.start + shape.offset) % shape.alignment, 0);
    assert_in_range(range_size(place), shape.size, shape.size + MIN_EXTENT - 1);
    trees_carve(trees, block, place, 0, 0);
    set_used(place, true);
    return place;
}

static void trees_give_the_best_fit_and_coalesce_at_once(__attribute__((unused)) void **state)
{
    struct trees trees = {.purge_min = KIB};
    struct range held[96] = {0};
    uint64_t random = 2;
    size_t free_bytes = sizeof arena;
    trees_insert(&trees, (struct range){arena, arena + sizeof arena}, 0);
    for (int i = 0; i < 10000; i++) {
        struct range *slot = &held[random_below(&random, COUNT_OF(held))];
        if (slot->start) {
            trees_insert(&trees, *slot, 0);
            set_used(*slot, false);
            free_bytes += range_size(*slot);
            *slot = (struct range){0};
        } else {
            size_t size = MIN_EXTENT + random_below(&random, 140) * ALIGNMENT;
            size_t alignment = ALIGNMENT << (i % 4 ? 0 : random_below(&random, 7));
            *slot = take(&trees, (struct shape){size, alignment, i % 8 ? 0 : ALIGNMENT});
            free_bytes -= range_size(*slot);
        }
        size_t found;
        assert_null(trees_check(&trees, &found));
        assert_int_equal(found, free_bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tree_stays_ordered_and_red_black),
        cmocka_unit_test(validity_check_notices_a_wrong_colour),
        cmocka_unit_test(trees_give_the_best_fit_and_coalesce_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
