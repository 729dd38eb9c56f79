/* Which chains' lost blocks lead to which, so that a suppression can take all that hangs from a
 * block in the middle of a structure. Only in exact mode, where every block has a chain. */
#ifndef BFM_LEDGER_REACH_H
#define BFM_LEDGER_REACH_H

#include "tracer/ledger/accounts/blocks.h"

/* Lost blocks of `chain` to which just the chains of the rows above lead. */
struct reach_row {
    uint32_t parent; /* from 1 */
    uint32_t chain;
    uint64_t bytes, blocks;
};

struct reach {
    VECTOR(struct reach_row) rows;
};

struct linked_block {
    uint32_t chain;
    uint32_t first_link; /* from 1 */
    uint32_t row;        /* from 1: the path of the chains that are known to lead to it */
    uint32_t reached_by; /* the latest of them */
    uint64_t size;
};

struct link {
    uint32_t to, next;
};

/* The pointers between lost blocks. All zeros is empty. */
struct links {
    struct map places; /* in `blocks`, from 1, by address */
    VECTOR(struct linked_block) blocks;
    VECTOR(struct link) links;
    bool are_too_many;
};

void links_add(struct links *links, const struct blocks *blocks, const struct wire_lost_link *link);
void links_free(struct links *links);

/* Has no rows if that would take too much memory or time. */
struct reach reach_of(struct links *links);

#endif
