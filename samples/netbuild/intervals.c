/* A treap ordered by lower end, in which each node knows the highest upper end below it. */
#include "samples/netbuild/intervals.h"

#include <stdbool.h>

#include "samples/sample.h"

struct interval {
    struct interval *child[2];
    int32_t low, high, highest;
    uint32_t priority; /* unique, so it also orders intervals that begin together */
    void *item;
};

static bool comes_after(const struct interval *a, const struct interval *b)
{
    return a->low != b->low ? a->low > b->low : a->priority > b->priority;
}

static struct interval *refresh(struct interval *node)
{
    node->highest = node->high;
    for (int side = 0; side < 2; side++)
        if (node->child[side] && node->child[side]->highest > node->highest)
            node->highest = node->child[side]->highest;
    return node;
}

static struct interval *insert_below(struct interval *root, struct interval *node)
{
    if (!root)
        return node;
    int side = comes_after(node, root);
    struct interval *child = root->child[side] = insert_below(root->child[side], node);
    if (child->priority < root->priority)
        return refresh(root);
    root->child[side] = child->child[!side];
    child->child[!side] = refresh(root);
    return refresh(child);
}

static struct interval *join(struct interval *before, struct interval *after)
{
    if (!before || !after)
        return before ? before : after;
    if (before->priority > after->priority) {
        before->child[1] = join(before->child[1], after);
        return refresh(before);
    }
    after->child[0] = join(before, after->child[0]);
    return refresh(after);
}

static struct interval *remove_below(struct interval *root, struct interval *node)
{
    if (root == node)
        return join(node->child[0], node->child[1]);
    int side = comes_after(node, root);
    root->child[side] = remove_below(root->child[side], node);
    return refresh(root);
}

struct interval *interval_insert(struct interval **tree, int32_t low, int32_t high, uint32_t serial,
                                 void *item)
{
    struct interval *node = xmalloc(sizeof *node);
    /* An odd multiplier scatters the serial numbers, and keeps them distinct. */
    *node = (struct interval){
        .low = low, .high = high, .highest = high, .priority = serial * 2654435761u, .item = item};
    *tree = insert_below(*tree, node);
    return node;
}

void interval_remove(struct interval **tree, struct interval *interval)
{
    *tree = remove_below(*tree, interval);
    free(interval);
}

struct hit *interval_search(const struct interval *tree, int32_t low, int32_t high,
                            struct hit *hits)
{
    /* A treap this deep would have more nodes than any memory holds. */
    const struct interval *pending[256];
    int count = 0;
    pending[count++] = tree;
    while (count) {
        for (tree = pending[--count]; tree && tree->highest >= low; tree = tree->child[0]) {
            if (tree->low > high)
                continue;
            pending[count++] = tree->child[1];
            if (tree->high >= low) {
                struct hit *hit = xmalloc(sizeof *hit);
                *hit = (struct hit){hits, tree->item};
                hits = hit;
            }
        }
    }
    return hits;
}
