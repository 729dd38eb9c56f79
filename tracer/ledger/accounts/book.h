/* A book keeps one kind of memory: an account for each call chain, and account 0 for the total.
 *
 * The state at the peak costs nothing to keep. Each new peak starts an epoch, and an account saves
 * what it holds at its first change in an epoch. One that has not changed still holds it. */
#ifndef BFM_LEDGER_BOOK_H
#define BFM_LEDGER_BOOK_H

#include "tracer/common/containers/bitset.h"
#include "tracer/ledger/accounts/chains.h"

/* The `memory` codes of the trace. */
enum memory {
    MEMORY_HEAP,
    MEMORY_MAPPED,
    MEMORY_POOL,
    BOOK_COUNT,
    MEMORY_FIRST_GAUGE = 16,
};

/* Blocks are counted in fractions, since a sample stands for no whole number of them. */
#define ONE_BLOCK 256

/* A block ages by a tick for every 16 KiB that are allocated after it, no block counting for more
 * than that, and for every 6.25 ms. It is short-lived if it is freed within 16 ticks. */
#define TICK_BYTES        16384
#define TICK_MICROSECONDS 6250
#define SHORT_LIFE_TICKS  16
#define BIRTH_BITS        20
#define BIRTH_MASK        ((UINT32_C(1) << BIRTH_BITS) - 1)

struct block {
    uint64_t size;
    uint32_t chain;
    uint32_t birth;
};

struct posting {
    uint64_t size;
    uint32_t chain;
    bool is_birth, is_short_lived;
};

struct holding {
    uint64_t bytes, blocks;
};

/* One cache line. With a million chains, every byte here and in the next two structures counts. */
struct account {
    struct holding held;
    uint64_t allocated, allocations, short_lived;
    float since;
    uint32_t epoch;
    uint32_t swing;      /* its place in the book's `swings`, from 1; or 0 */
    float recorded;      /* the last value of its timeline */
    uint32_t stand_in;   /* see record/stand_ins.h */
    uint8_t settlings;   /* points for coming to rest, since the last for straying */
    bool has_chosen : 1; /* so `stand_in` is set */
    bool is_folded : 1;  /* its bytes are counted in its stand-in */
    bool is_stand_in;
    bool has_saved; /* it held something when its epoch began */
};

/* What an account held at the peak. The errors are scaled codes. */
struct __attribute__((packed, aligned(4))) saved_balance {
    uint64_t bytes : 50, bytes_error : 14;
    uint64_t blocks : 50, blocks_error : 14;
    float since;
};

/* The variances of an account's estimates. */
struct __attribute__((packed, aligned(4))) spread {
    double bytes;
    float blocks;
    float per_allocated_byte, per_allocation; /* means, since sums would outgrow a float */
};

/* How far an account has ranged in the time bucket that is open. */
struct swing {
    uint64_t start, low, high;
    uint32_t chain;
};

/* What one block stands for. */
struct weight {
    struct holding amount;
    double bytes_variance, blocks_variance;
};

/* An account as it is reported: whole blocks, and standard errors. */
struct balance {
    uint64_t bytes, blocks, bytes_error, blocks_error;
    uint64_t since;
};

struct turnover {
    uint64_t allocations, allocated, allocations_error, allocated_error, short_lived;
};

struct book {
    SPARSE(struct account) accounts;
    SPARSE(struct saved_balance) saved;
    SPARSE(struct spread) spreads; /* only of chains that have had a sample */
    VECTOR(struct swing) swings;
    bool is_main;      /* most chains have an account here */
    uint64_t interval; /* 0 unless blocks are sampled */
    uint64_t peak_bytes, peak_time;
    uint32_t epoch;
    uint64_t now;
    float rough_now;
    bool changed; /* since the recorder last reset it */
    uint64_t age; /* in bytes */

    /* Chains that have changed, as of the last closed time bucket. */
    struct bitset ever_changed;
    struct bitset changed_since_flush;
    struct bitset changed_since_mark;
    struct bitset changed_since_written_peak;

    struct bitset stand_ins;
    struct bitset unsettled; /* large chains that may get a point when they come to rest */
};

void book_init(struct book *book, uint64_t interval);
void book_free(struct book *book);
void book_advance(struct book *book, uint64_t now);

/* Forgets the past: what is held now has been held since time 0, and is the peak. */
void book_restart(struct book *book);

void book_open_swing(struct book *book, uint32_t chain);

struct weight book_weigh(const struct book *book, uint64_t size);
struct balance book_balance(const struct book *book, uint32_t chain);
struct balance book_balance_at_peak(const struct book *book, uint32_t chain);
struct turnover book_turnover(const struct book *book, uint32_t chain);

/* Books births and deaths, in order. Callers collect them, so that the accounts can be prefetched.
 */
void book_post(struct book *book, const struct posting *postings, size_t count);

/* One birth, and one death. */
struct block book_allocate(struct book *book, uint32_t chain, uint64_t size);
void book_release(struct book *book, struct block block);

/* Takes a book_release back. */
void book_restore(struct book *book, struct block block);

/* A change that is neither a birth nor a death: part of a mapping goes, or comes back. */
void book_adjust(struct book *book, uint32_t chain, int64_t bytes, int blocks);

static inline uint32_t book_tick(const struct book *book)
{
    return (uint32_t)(book->age / TICK_BYTES) & BIRTH_MASK;
}

/* Ages all blocks by a new one, which is yet to be posted. */
static inline struct block book_new_block(struct book *book, uint32_t chain, uint64_t size)
{
    uint64_t blocks = book->interval ? book_weigh(book, size).amount.blocks : ONE_BLOCK;
    book->age += MIN_OF(size, TICK_BYTES) * blocks / ONE_BLOCK;
    return (struct block){size, chain, book_tick(book)};
}

static inline struct posting birth_of(struct block block)
{
    return (struct posting){block.size, block.chain, true, false};
}

static inline struct posting death_of(const struct book *book, struct block block)
{
    bool is_young = ((book_tick(book) - block.birth) & BIRTH_MASK) < SHORT_LIFE_TICKS;
    return (struct posting){block.size, block.chain, false, is_young};
}

static inline uint64_t book_total(const struct book *book)
{
    return book->accounts.items[CHAIN_TOTAL].held.bytes;
}

static inline void book_prefetch(const struct book *book, uint32_t chain)
{
    if (chain < book->accounts.capacity)
        __builtin_prefetch(&book->accounts.items[chain], 1);
}

static inline uint64_t whole_blocks(uint64_t fractions)
{
    return (fractions + ONE_BLOCK / 2) / ONE_BLOCK;
}

uint64_t standard_error(double variance);

#endif
