/* The blocks of one kind of memory, by chain and by the periods of their birth and their death.
 *
 * Only a death after the period of the birth is counted as it happens, and most blocks die sooner.
 * The living are counted by a visit to all of them, in a census that is taken now and then.
 *
 * Both keep the chains apart that have held the most. The others are joined in their summed chains,
 * those in shorter ones, and what is left in chain 0. Nothing is dropped. */
#ifndef BFM_LEDGER_AGES_H
#define BFM_LEDGER_AGES_H

#include "tracer/ledger/accounts/summed_chains.h"

#define STILL_ALIVE 0

/* The blocks of one chain that were born in one period, and died in one or are alive. */
struct cohort {
    uint32_t chain;
    uint8_t born;
    uint8_t died; /* STILL_ALIVE, or 1 + the period */
    uint64_t bytes, samples;
};

struct age_table {
    VECTOR(struct cohort) cohorts;
    struct map places;    /* from a cohort's key to its place, plus 1 */
    struct bitset chains; /* that have a cohort */
    size_t chain_count;
    uint64_t least_held; /* by a chain that is to be added to those */
    uint64_t period_us;
};

struct ages {
    struct accounts *accounts;
    struct summed_chains *summed_chains;
    struct age_table deaths;
    struct age_table census; /* the dead and the living; in order of chain, death and birth */
};

void ages_count_death(struct ages *ages, struct block block);

/* Takes the latest death back. */
void ages_undo_death(struct ages *ages, struct block block);

/* In between, each living block is passed to ages_count_living, a block_visitor. */
void ages_begin_census(struct ages *ages);
void ages_count_living(struct block *block, void *ages);
void ages_end_census(struct ages *ages);

/* Whether the census has a chain with living blocks from three periods other than the first. */
bool ages_have_suspect(const struct ages *ages);

/* Forgets all deaths, and the census. */
void ages_free(struct ages *ages);

static inline void ages_note_death(struct ages *ages, struct block block)
{
    if (!birth_is_in_this_period(&ages->accounts->clock, block.birth))
        ages_count_death(ages, block);
}

#endif
