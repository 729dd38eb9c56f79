/* A dynamic interval tree. An empty one is a null pointer. */
#ifndef NETBUILD_INTERVALS_H
#define NETBUILD_INTERVALS_H

#include <stdint.h>

struct interval;

/* A list of search results, which the caller frees. */
struct hit {
    struct hit *next;
    void *item;
};

/* `serial` must be unique in the tree. The result is the handle for removal. */
struct interval *interval_insert(struct interval **tree, int32_t low, int32_t high, uint32_t serial,
                                 void *item);
void interval_remove(struct interval **tree, struct interval *interval);

/* Puts before `hits` the item of every interval that meets [low, high]. */
struct hit *interval_search(const struct interval *tree, int32_t low, int32_t high,
                            struct hit *hits);

#endif
