/* The unwinder in a library of its own, as it is in a traced program. */
#ifndef WALKS_H
#define WALKS_H

#include <stdbool.h>

struct tally_of_walks {
    long comparisons;
    long fallbacks; /* for which the fast walk was not enough */
    long mismatches;
    long through_main;
};

/* Takes the caller's chain with each of the two walks, and compares both with libgcc's. */
void compare_walks(struct tally_of_walks *tally, const void *main_function);

#endif
