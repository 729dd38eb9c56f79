#include "libbfm/trees/rbtree.h"

static bool is_red(const struct rb_node *node)
{
    return node && node->red;
}

static int side_of(const struct rb_node *node)
{
    ASSERT(node->parent->child[RB_LEFT] == node || node->parent->child[RB_RIGHT] == node);
    return node->parent->child[RB_RIGHT] == node;
}

static void set_parent(struct rb_node *node, struct rb_node *parent)
{
    if (node)
        node->parent = parent;
}

static void relink(struct rb_tree *tree, struct rb_node *parent, const struct rb_node *old,
                   struct rb_node *node)
{
    ASSERT(parent || tree->root == old);
    if (parent)
        parent->child[parent->child[RB_RIGHT] == old] = node;
    else
        tree->root = node;
}

/* `node` sinks to that side, and its other child rises. */
static void rotate(struct rb_tree *tree, struct rb_node *node, int side)
{
    struct rb_node *riser = node->child[!side];
    node->child[!side] = riser->child[side];
    set_parent(riser->child[side], node);
    riser->parent = node->parent;
    relink(tree, node->parent, node, riser);
    riser->child[side] = node;
    node->parent = riser;
}

void rb_insert(struct rb_tree *tree, struct rb_node *node, struct rb_node *parent, int side)
{
    ASSERT(!(parent ? parent->child[side] : tree->root));
    *node = (struct rb_node){.parent = parent, .red = true};
    *(parent ? &parent->child[side] : &tree->root) = node;

    while (is_red(node->parent)) {
        parent = node->parent;
        side = side_of(parent);
        struct rb_node *grandparent = parent->parent;
        struct rb_node *uncle = grandparent->child[!side];
        grandparent->red = true;
        if (is_red(uncle)) {
            parent->red = uncle->red = false;
            node = grandparent;
            continue;
        }
        if (parent->child[!side] == node) {
            rotate(tree, parent, side);
            parent = node;
        }
        parent->red = false;
        rotate(tree, grandparent, !side);
        break;
    }
    tree->root->red = false;
}

/* The paths through that side of `parent` lack one black node. */
static void restore_black_height(struct rb_tree *tree, struct rb_node *parent, int side)
{
    for (;;) {
        struct rb_node *sibling = parent->child[!side];
        if (sibling->red) {
            sibling->red = false;
            parent->red = true;
            rotate(tree, parent, side);
            sibling = parent->child[!side];
        }
        if (is_red(sibling->child[RB_LEFT]) || is_red(sibling->child[RB_RIGHT])) {
            if (!is_red(sibling->child[!side])) {
                rotate(tree, sibling, !side);
                sibling = parent->child[!side];
            }
            sibling->red = parent->red;
            parent->red = sibling->child[!side]->red = false;
            rotate(tree, parent, side);
            return;
        }
        sibling->red = true;
        if (parent->red || !parent->parent) {
            parent->red = false;
            return;
        }
        side = side_of(parent);
        parent = parent->parent;
    }
}

/* `node` has at most one child. */
static void splice_out(struct rb_tree *tree, struct rb_node *node)
{
    ASSERT(!node->child[RB_LEFT] || !node->child[RB_RIGHT]);
    struct rb_node *child = node->child[node->child[RB_LEFT] == NULL];
    struct rb_node *parent = node->parent;
    int side = parent ? side_of(node) : RB_LEFT;
    relink(tree, parent, node, child);
    if (child) {
        child->parent = parent;
        child->red = false;
    } else if (parent && !node->red) {
        restore_black_height(tree, parent, side);
    }
}

void rb_remove(struct rb_tree *tree, struct rb_node *node)
{
    if (!node->child[RB_LEFT] || !node->child[RB_RIGHT]) {
        splice_out(tree, node);
        return;
    }
    struct rb_node *successor = rb_neighbour(node, RB_RIGHT);
    splice_out(tree, successor);
    rb_replace(tree, node, successor);
}

void rb_replace(struct rb_tree *tree, struct rb_node *old, struct rb_node *node)
{
    struct rb_node links = *old;
    *node = links;
    relink(tree, links.parent, old, node);
    set_parent(links.child[RB_LEFT], node);
    set_parent(links.child[RB_RIGHT], node);
}

static struct rb_node *descend(struct rb_node *node, int side)
{
    while (node && node->child[side])
        node = node->child[side];
    return node;
}

struct rb_node *rb_extreme(const struct rb_tree *tree, int side)
{
    return descend(tree->root, side);
}

struct rb_node *rb_neighbour(const struct rb_node *node, int side)
{
    if (node->child[side])
        return descend(node->child[side], !side);
    while (node->parent && side_of(node) == side)
        node = node->parent;
    return node->parent;
}

struct rb_place rb_locate(const struct rb_tree *tree, const void *address)
{
    struct rb_place place = {0};
    for (struct rb_node *node = tree->root; node; node = node->child[place.side]) {
        place.parent = node;
        place.side = (uintptr_t)node < (uintptr_t)address;
        place.below = place.side ? node : place.below;
        place.above = place.side ? place.above : node;
    }
    return place;
}

/* Negative if the subtree is broken. */
static int black_height(const struct rb_node *node, const struct rb_node *parent)
{
    if (!node)
        return 0;
    if (node->parent != parent || (node->red && is_red(parent)))
        return -1;
    int left = black_height(node->child[RB_LEFT], node);
    if (left < 0 || left != black_height(node->child[RB_RIGHT], node))
        return -1;
    return left + !node->red;
}

bool rb_is_valid(const struct rb_tree *tree)
{
    return !is_red(tree->root) && black_height(tree->root, NULL) >= 0;
}
