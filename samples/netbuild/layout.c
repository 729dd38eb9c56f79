#include "samples/netbuild/layout.h"

#include <math.h>

#include "samples/sample.h"

#define MEAN_SIDE 100

/* The die grows with the count, so that a rectangle always overlaps three or four others. */
static uint32_t die_side(size_t rectangles)
{
    return 1 + (uint32_t)(MEAN_SIDE * sqrt(0.42 * (double)rectangles));
}

static struct box random_box(uint64_t *random, uint32_t side)
{
    struct box box;
    box.left = (int32_t)random_below(random, side);
    box.bottom = (int32_t)random_below(random, side);
    box.right = box.left + (int32_t)random_below(random, 2 * MEAN_SIDE);
    box.top = box.bottom + (int32_t)random_below(random, 2 * MEAN_SIDE);
    return box;
}

void create_random_input(struct layout *layout, size_t rectangles, uint64_t seed)
{
    uint32_t side = die_side(rectangles);
    *layout = (struct layout){0};
    for (size_t made = 0; made < rectangles; made++) {
        struct rectangle **layer = &layout->layers[made * (uint64_t)LAYERS / rectangles];
        struct rectangle *rectangle = xmalloc(sizeof *rectangle);
        *rectangle = (struct rectangle){*layer, random_box(&seed, side)};
        *layer = rectangle;
    }
}

static struct rectangle *merge_lists(struct rectangle *a, struct rectangle *b)
{
    struct rectangle *head = NULL, **tail = &head;
    while (a && b) {
        struct rectangle **first = a->box.left <= b->box.left ? &a : &b;
        *tail = *first;
        tail = &(*first)->next;
        *first = *tail;
    }
    *tail = a ? a : b;
    return head;
}

/* A merge sort in which runs[i] is empty or holds 2^i rectangles. */
static struct rectangle *sort_list(struct rectangle *list)
{
    struct rectangle *runs[64] = {0};
    while (list) {
        struct rectangle *run = list;
        list = list->next;
        run->next = NULL;
        int order = 0;
        for (; runs[order]; order++) {
            run = merge_lists(runs[order], run);
            runs[order] = NULL;
        }
        runs[order] = run;
    }
    for (int order = 0; order < 64; order++)
        list = merge_lists(runs[order], list);
    return list;
}

void sort_layout(struct layout *layout)
{
    for (int layer = 0; layer < LAYERS; layer++)
        layout->layers[layer] = sort_list(layout->layers[layer]);
}

void destroy_layout(struct layout *layout)
{
    for (int layer = 0; layer < LAYERS; layer++)
        while (layout->layers[layer]) {
            struct rectangle *rectangle = layout->layers[layer];
            layout->layers[layer] = rectangle->next;
            free(rectangle);
        }
}
