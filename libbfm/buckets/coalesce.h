/* The coalesce-to-page layer: a bucket's page records, listed by how full they are. Blocks are lent
 * from the fullest, so that the emptier ones drain and return to the trees. Each function takes the
 * heap's lock once, and constant time for each block. */
#ifndef BFM_COALESCE_H
#define BFM_COALESCE_H

#include "libbfm/buckets/heap.h"

#define NO_LIST FULLNESS_LISTS

/* Gathers about `wanted` blocks, or none if every record is full. Adds `opened` first, if any.
 * *held_pages becomes the size of all the bucket's records. */
struct batch coalesce_lend(struct heap *heap, struct bucket *bucket, size_t wanted,
                           struct record *opened, size_t *held_pages);

/* Puts a list of one bucket's blocks back. Any thread may call it. Returns the bytes of the records
 * that became empty and went to the trees. */
size_t coalesce_take_back(struct heap *heap, struct bucket *bucket, struct block *blocks);

/* The list for a record with its present number of blocks lent. */
unsigned coalesce_list_for(const struct record *record);

#endif
