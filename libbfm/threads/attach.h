/* When a thread takes a bucket heap, and when it leaves one. */
#ifndef BFM_ATTACH_H
#define BFM_ATTACH_H

#include "libbfm/buckets/heap.h"

/* Gives the thread a heap. NULL if memory has run out. */
struct heap *heap_attach(void);

/* Ends an operation that needed heap_attach. A thread that is past its destructors only borrows. */
void heap_done(void);

/* The thread keeps freeing blocks with this tag. If their thread has ended and left more behind
 * than this one has, this one has taken over its work, and now takes over its heap. */
void heap_consider_succession(uint32_t tag);

/* Whether a thread without a heap frees often enough to want outboxes. */
bool heap_wanted_for_frees(void);

#endif
