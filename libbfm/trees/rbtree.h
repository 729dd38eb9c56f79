/* An intrusive red-black tree. The caller searches, since only it knows the keys. Every operation
 * takes O(log N) time in the worst case, and at most three rotations. */
#ifndef BFM_RBTREE_H
#define BFM_RBTREE_H

#include "libbfm/base.h"

enum {
    RB_LEFT,
    RB_RIGHT,
};

struct rb_node {
    struct rb_node *child[2];
    struct rb_node *parent;
    bool red;
};

struct rb_tree {
    struct rb_node *root;
};

/* Hangs `node` in the vacant place on that side of `parent`, which is NULL in an empty tree. */
void rb_insert(struct rb_tree *tree, struct rb_node *node, struct rb_node *parent, int side);
void rb_remove(struct rb_tree *tree, struct rb_node *node);

/* Puts `node` where `old` is, in constant time. The two may overlap. */
void rb_replace(struct rb_tree *tree, struct rb_node *old, struct rb_node *node);

/* The outermost node on a side, and a node's neighbour in order on a side. NULL if none. */
struct rb_node *rb_extreme(const struct rb_tree *tree, int side);
struct rb_node *rb_neighbour(const struct rb_node *node, int side);

/* Where an address falls in a tree that is ordered by the addresses of its nodes. */
struct rb_place {
    struct rb_node *below;
    struct rb_node *above; /* or at the address */
    struct rb_node *parent;
    int side;
};

struct rb_place rb_locate(const struct rb_tree *tree, const void *address);

/* Whether links and colours are right. */
bool rb_is_valid(const struct rb_tree *tree);

#endif
