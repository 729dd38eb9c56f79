/* A priority queue, smallest key first. An empty one is a null pointer. */
#ifndef NETBUILD_QUEUE_H
#define NETBUILD_QUEUE_H

#include <stdint.h>

/* A node of a skew heap. The root is the queue, and shows its first key. */
struct queue {
    int32_t key;
    void *item;
    struct queue *left, *right;
};

void queue_push(struct queue **queue, int32_t key, void *item);
void *queue_pop(struct queue **queue);

#endif
