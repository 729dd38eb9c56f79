/* The accounts of one kind of memory: one for each call chain, and account 0 for the total.
 *
 * The state at the peak costs nothing to keep. Each new peak starts an epoch, and an account saves
 * what it holds at its first change in an epoch. One that has not changed still holds it. */
#ifndef BFM_LEDGER_ACCOUNTS_H
#define BFM_LEDGER_ACCOUNTS_H

#include "tracer/common/containers/bitset.h"
#include "tracer/ledger/accounts/birth_clock.h"
#include "tracer/ledger/accounts/chains.h"

/* The `memory` codes of the trace. */
enum memory {
    MEMORY_HEAP,
    MEMORY_MAPPED,
    MEMORY_POOL,
    MEMORY_STACK,
    MEMORY_ALL, /* see residency.h */
    MEMORY_KINDS,
    MEMORY_FIRST_READING = 16,
};

/* The kinds before this one have blocks of their own. */
#define BLOCK_KINDS MEMORY_ALL

/* Blocks are counted in fractions, since a sample stands for no whole number of them. */
#define ONE_BLOCK 256

struct block {
    uint64_t size;
    uint32_t chain;
    uint32_t birth; /* see birth_clock.h */
};

/* It may change the birth. */
typedef void block_visitor(struct block *block, void *context);

/* A birth or a death, on its way to the accounts. */
struct update {
    uint64_t size;
    uint32_t chain;
    bool is_birth, is_short_lived;
    bool is_watched; /* the caller enters it in the accounts of all memory: see residency.h */
};

struct amount {
    uint64_t bytes, blocks;
};

/* As `recorded`: the chain gets a point at its next change, however little it holds. */
#define NEVER_RECORDED (-0x1p100F)

/* With a million chains, every byte here and in the next two structures counts. */
struct account {
    struct amount held;
    uint64_t allocated, allocations, short_lived;
    float since;
    uint32_t epoch;
    uint32_t extremes;   /* its place in `step_extremes`, from 1; or 0 */
    float recorded;      /* the last value of its timeline */
    uint32_t summed_in;  /* see summed_chains.h */
    uint8_t settlings;   /* points for coming to rest, since the last for straying */
    bool has_chosen : 1; /* so `summed_in` is set */
    bool is_folded : 1;  /* its bytes are counted in its summed chain */
    bool is_summed;      /* it is the account of a summed chain */
    bool has_saved;      /* it held something when its epoch began */
};

_Static_assert(sizeof(struct account) <= 64, "an update touches one cache line");

/* What an account held at the peak. The errors are scaled codes. */
struct __attribute__((packed, aligned(4))) saved_state {
    uint64_t bytes : 50, bytes_error : 14;
    uint64_t blocks : 50, blocks_error : 14;
    float since;
};

/* The variances of an account's estimates. */
struct __attribute__((packed, aligned(4))) variance {
    double bytes;
    float blocks;
    float per_allocated_byte, per_allocation; /* means, since sums would outgrow a float */
};

_Static_assert(sizeof(struct saved_state) == 20 && sizeof(struct variance) == 20, "per chain");

/* How far an account has ranged in the time step that is open. */
struct extremes {
    uint64_t start, low, high;
    uint32_t chain;
};

/* What one block stands for. */
struct weight {
    struct amount amount;
    double bytes_variance, blocks_variance;
};

/* An account as it is reported: whole blocks, and standard errors. */
struct chain_state {
    uint64_t bytes, blocks, bytes_error, blocks_error;
    uint64_t since;
};

struct chain_churn {
    uint64_t allocations, allocated, allocations_error, allocated_error, short_lived;
};

struct accounts {
    SPARSE(struct account) by_chain;
    SPARSE(struct saved_state) saved;
    SPARSE(struct variance) variances; /* only of chains that have had a sample */
    VECTOR(struct extremes) step_extremes;
    bool is_main;      /* most chains have an account here */
    uint64_t interval; /* 0 unless blocks are sampled */
    uint64_t peak_bytes, peak_time;
    uint32_t epoch;
    uint64_t now;
    float rough_now;
    bool changed; /* since the timelines last reset it */
    struct birth_clock clock;
    struct accounts *all; /* of the heap's: those of all memory, if these follow each update */
    struct bitset apart;  /* of those of all memory: the chains that have an account */

    /* Chains that have changed, as of the last closed time step. */
    struct bitset ever_changed;
    struct bitset changed_since_flush;
    struct bitset changed_since_mark;
    struct bitset changed_since_written_peak;

    struct bitset summed_chains;
    struct bitset unsettled; /* large chains that may get a point when they come to rest */
};

void accounts_init(struct accounts *accounts, uint64_t interval);
void accounts_free(struct accounts *accounts);
void accounts_advance(struct accounts *accounts, uint64_t now);

/* Forgets the past: what is held now has been held since time 0, and is the peak. */
void accounts_restart(struct accounts *accounts);

void accounts_open_extremes(struct accounts *accounts, uint32_t chain);

struct weight accounts_weigh(const struct accounts *accounts, uint64_t size);
struct chain_state accounts_state(const struct accounts *accounts, uint32_t chain);
struct chain_state accounts_state_at_peak(const struct accounts *accounts, uint32_t chain);
struct chain_churn accounts_churn(const struct accounts *accounts, uint32_t chain);

/* Counts births and deaths, in order. Callers collect them, to prefetch the accounts. */
void accounts_update(struct accounts *accounts, const struct update *updates, size_t count);

/* One birth, and one death. */
struct block accounts_allocate(struct accounts *accounts, uint32_t chain, uint64_t size);
void accounts_release(struct accounts *accounts, struct block block);

/* Takes an accounts_release back. */
void accounts_restore(struct accounts *accounts, struct block block, bool is_watched);

/* A change that is neither a birth nor a death: part of a mapping goes, or comes back. */
void accounts_adjust(struct accounts *accounts, uint32_t chain, int64_t bytes, int blocks);

/* These take the accounts of all MEMORY_KINDS. The first gives a chain an account of all memory,
 * if it has none. The second changes the bytes there, modulo 2^64, and brings the blocks up to
 * date.
 */
void accounts_set_apart(struct accounts *kinds, uint32_t chain);
void accounts_follow(struct accounts *kinds, uint32_t chain, uint64_t bytes);

/* Whether a chain held something at the peak, or had been set apart by then. */
bool accounts_had_at_peak(const struct accounts *accounts, uint32_t chain);

/* Ages all blocks by a new one, which is yet to be counted. */
static inline struct block accounts_new_block(struct accounts *accounts, uint32_t chain,
                                              uint64_t size)
{
    uint64_t blocks = accounts->interval ? accounts_weigh(accounts, size).amount.blocks : ONE_BLOCK;
    birth_clock_count(&accounts->clock, MIN_OF(size, TICK_BYTES) * blocks / ONE_BLOCK);
    return (struct block){size, chain, birth_clock_tick(&accounts->clock)};
}

static inline struct update birth_of(struct block block)
{
    return (struct update){block.size, block.chain, true, false, false};
}

static inline struct update death_of(const struct accounts *accounts, struct block block)
{
    bool is_young = birth_is_recent(&accounts->clock, block.birth);
    return (struct update){block.size, block.chain, false, is_young, false};
}

static inline uint64_t accounts_total(const struct accounts *accounts)
{
    return accounts->by_chain.items[CHAIN_TOTAL].held.bytes;
}

static inline void accounts_prefetch(const struct accounts *accounts, uint32_t chain)
{
    if (chain < accounts->by_chain.capacity)
        __builtin_prefetch(&accounts->by_chain.items[chain], 1);
}

static inline uint64_t whole_blocks(uint64_t fractions)
{
    return (fractions + ONE_BLOCK / 2) / ONE_BLOCK;
}

uint64_t standard_error(double variance);

#endif
