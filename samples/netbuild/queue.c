#include "samples/netbuild/queue.h"

#include "samples/sample.h"

static struct queue *meld(struct queue *a, struct queue *b)
{
    struct queue *root = NULL, **link = &root;
    while (a && b) {
        struct queue *first = a->key <= b->key ? a : b;
        b = first == a ? b : a;
        a = first->right;
        first->right = first->left;
        *link = first;
        link = &first->left;
    }
    *link = a ? a : b;
    return root;
}

void queue_push(struct queue **queue, int32_t key, void *item)
{
    struct queue *node = xmalloc(sizeof *node);
    *node = (struct queue){.key = key, .item = item};
    *queue = meld(*queue, node);
}

void *queue_pop(struct queue **queue)
{
    struct queue *root = *queue;
    void *item = root->item;
    *queue = meld(root->left, root->right);
    free(root);
    return item;
}
