/* Marks, with the exact state at each, and pauses.
 *
 * A program can make these without end, so they have a limit. At the limit every second one goes,
 * or loses its state. Marks that repeat a name go first. */
#ifndef BFM_LEDGER_MARKS_H
#define BFM_LEDGER_MARKS_H

#include "tracer/ledger/accounts/accounts.h"

struct mark {
    uint64_t time;
    char *name;
    bool exact;
};

/* An account that has changed since the previous exact mark. */
struct marked {
    uint64_t bytes, blocks;
    float bytes_error, blocks_error;
    uint32_t mark; /* from 1 */
    uint32_t chain : CHAIN_BITS, memory : 3;
};

struct marks {
    VECTOR(struct mark) marks;
    VECTOR(struct marked) states;
    VECTOR(uint64_t) pauses; /* times: a pause begins at each even place, and ends at the next */
    size_t name_bytes;
    size_t limit; /* of the memory for each of these, in bytes */
    size_t states_after_thinning;
    uint64_t dropped;
    uint64_t version; /* changes with everything but an append */
};

/* The time step must be closed. */
void marks_add(struct marks *marks, struct accounts *accounts, uint64_t now, const char *name);
void marks_set_paused(struct marks *marks, uint64_t now, bool paused);

/* These halve the marks' names, their states and the pauses. False if there is nothing to give. */
bool marks_thin_names(struct marks *marks);
bool marks_thin_states(struct marks *marks);
bool marks_thin_pauses(struct marks *marks);

/* Leaves it empty, with its limit. */
void marks_free(struct marks *marks);

#endif
