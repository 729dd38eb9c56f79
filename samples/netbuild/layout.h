/* The input: a stack of layers, each a list of random rectangles. */
#ifndef NETBUILD_LAYOUT_H
#define NETBUILD_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

#define LAYERS 7

/* The edges belong to the box, so boxes that only touch are connected. */
struct box {
    int32_t left, right, bottom, top;
};

struct rectangle {
    struct rectangle *next;
    struct box box;
};

struct layout {
    struct rectangle *layers[LAYERS];
};

void create_random_input(struct layout *layout, size_t rectangles, uint64_t seed);

/* Orders each layer by left edge. */
void sort_layout(struct layout *layout);

void destroy_layout(struct layout *layout);

#endif
