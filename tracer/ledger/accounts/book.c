#include "tracer/ledger/accounts/book.h"

#include <math.h>

#include "tracer/format/scaled.h"

#define HOT static inline __attribute__((always_inline))

void book_init(struct book *book, uint64_t interval)
{
    *book = (struct book){.interval = interval, .epoch = 1};
    sparse_reserve(&book->accounts, 1);
}

void book_free(struct book *book)
{
    sparse_free(&book->accounts);
    sparse_free(&book->saved);
    sparse_free(&book->spreads);
    vector_free(&book->swings);
    bitset_free(&book->stand_ins);
    bitset_free(&book->unsettled);
    bitset_free(&book->ever_changed);
    bitset_free(&book->changed_since_flush);
    bitset_free(&book->changed_since_mark);
    bitset_free(&book->changed_since_written_peak);
}

void book_advance(struct book *book, uint64_t now)
{
    book->age += (now / TICK_MICROSECONDS - book->now / TICK_MICROSECONDS) * TICK_BYTES;
    book->now = now;
    book->rough_now = (float)now;
}

__attribute__((noinline)) void book_open_swing(struct book *book, uint32_t chain)
{
    struct account *account = &book->accounts.items[chain];
    uint64_t bytes = account->held.bytes;
    *vector_add(&book->swings) = (struct swing){bytes, bytes, bytes, chain};
    account->swing = (uint32_t)book->swings.count;
}

HOT void save_balance(struct book *book, uint32_t chain)
{
    const struct account *account = &book->accounts.items[chain];
    struct saved_balance saved = {account->held.bytes, 0, account->held.blocks, 0, account->since};
    if (book->interval) {
        struct balance balance = book_balance(book, chain);
        saved.bytes_error = scaled_code(balance.bytes_error);
        saved.blocks_error = scaled_code(balance.blocks_error);
    }
    *sparse_at(&book->saved, chain) = saved;
}

/* Differences are modulo 2^64, so `change` can be negative. */
HOT struct account *post(struct book *book, uint32_t chain, struct holding change)
{
    struct account *account = &book->accounts.items[chain];
    if (account->epoch != book->epoch) {
        account->epoch = book->epoch;
        account->has_saved = account->held.blocks != 0;
        if (account->has_saved)
            save_balance(book, chain);
    }
    if (__builtin_expect(!account->swing, 0))
        book_open_swing(book, chain);
    uint64_t bytes = account->held.bytes += change.bytes;
    account->held.blocks += change.blocks;
    account->since = book->rough_now;
    struct swing *swing = &book->swings.items[account->swing - 1];
    swing->high = MAX_OF(swing->high, bytes);
    swing->low = MIN_OF(swing->low, bytes);
    return account;
}

HOT void note_peak(struct book *book)
{
    if (book_total(book) > book->peak_bytes) {
        book->peak_bytes = book_total(book);
        book->peak_time = book->now;
        book->epoch++;
    }
}

struct weight book_weigh(const struct book *book, uint64_t size)
{
    if (size >= book->interval)
        return (struct weight){.amount = {size, ONE_BLOCK}};
    double chance = -expm1(-(double)MAX_OF(size, 1) / (double)book->interval);
    double bytes = (double)size / chance;
    return (struct weight){
        .amount = {(uint64_t)(bytes + 0.5), (uint64_t)(ONE_BLOCK / chance + 0.5)},
        .bytes_variance = bytes * bytes * (1 - chance),
        .blocks_variance = (1 - chance) / (chance * chance),
    };
}

static float next_mean(float mean, double variance, double weight, double total_weight)
{
    return total_weight > 0 ? (float)(mean + (variance - mean * weight) / total_weight) : mean;
}

static struct spread spread_of(const struct book *book, uint32_t chain)
{
    return chain < book->spreads.capacity ? book->spreads.items[chain] : (struct spread){0};
}

static void post_variance(struct book *book, uint32_t chain, const struct weight *weight, int sign)
{
    if (weight->blocks_variance == 0)
        return;
    struct spread *spread = sparse_at(&book->spreads, chain);
    spread->bytes += sign * weight->bytes_variance;
    spread->blocks = (float)(spread->blocks + sign * weight->blocks_variance);
    /* The last sample takes the rounding errors with it. */
    if (sign < 0 && (spread->bytes < 1 || !book->accounts.items[chain].held.blocks))
        spread->bytes = spread->blocks = 0;
}

static void count_variance(struct book *book, uint32_t chain, const struct weight *weight)
{
    if (weight->blocks_variance == 0 && spread_of(book, chain).per_allocation == 0)
        return;
    const struct account *account = &book->accounts.items[chain];
    struct spread *spread = &book->spreads.items[chain];
    spread->per_allocated_byte =
        next_mean(spread->per_allocated_byte, weight->bytes_variance, (double)weight->amount.bytes,
                  (double)account->allocated);
    spread->per_allocation = next_mean(spread->per_allocation, weight->blocks_variance,
                                       (double)weight->amount.blocks / ONE_BLOCK,
                                       (double)account->allocations / ONE_BLOCK);
}

/* Births and deaths alternate at random, so this does not branch on which it is. */
HOT void enter(struct book *book, uint32_t chain, struct posting posting, struct holding amount)
{
    uint64_t if_death = (uint64_t)posting.is_birth - 1;
    struct holding change = {(amount.bytes ^ if_death) - if_death,
                             (amount.blocks ^ if_death) - if_death};
    struct account *account = post(book, chain, change);
    account->allocated += amount.bytes & ~if_death;
    account->allocations += amount.blocks & ~if_death;
    account->short_lived += amount.blocks * posting.is_short_lived;
}

static __attribute__((noinline)) void enter_sample(struct book *book, struct posting posting)
{
    struct weight weight = book_weigh(book, posting.size);
    const uint32_t chains[] = {posting.chain, CHAIN_TOTAL};
    for (size_t i = 0; i < COUNT_OF(chains); i++) {
        enter(book, chains[i], posting, weight.amount);
        post_variance(book, chains[i], &weight, posting.is_birth ? 1 : -1);
        if (posting.is_birth)
            count_variance(book, chains[i], &weight);
    }
}

static __attribute__((noinline)) void add_accounts(struct book *book, uint32_t chain)
{
    sparse_reserve(&book->accounts, (size_t)chain + 1);
    if (book->is_main)
        pages_prefer_huge(book->accounts.items, book->accounts.capacity * sizeof(struct account));
}

void book_post(struct book *book, const struct posting *postings, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct posting posting = postings[i];
        if (posting.chain >= book->accounts.capacity)
            add_accounts(book, posting.chain);
        if (book->interval) {
            enter_sample(book, posting);
        } else {
            enter(book, posting.chain, posting, (struct holding){posting.size, ONE_BLOCK});
            enter(book, CHAIN_TOTAL, posting, (struct holding){posting.size, ONE_BLOCK});
        }
        note_peak(book);
    }
    book->changed |= count > 0;
}

struct block book_allocate(struct book *book, uint32_t chain, uint64_t size)
{
    struct block block = book_new_block(book, chain, size);
    struct posting posting = birth_of(block);
    book_post(book, &posting, 1);
    return block;
}

void book_release(struct book *book, struct block block)
{
    struct posting posting = death_of(book, block);
    book_post(book, &posting, 1);
}

void book_restore(struct book *book, struct block block)
{
    struct weight weight = book_weigh(book, block.size);
    const uint32_t chains[] = {block.chain, CHAIN_TOTAL};
    for (size_t i = 0; i < COUNT_OF(chains); i++) {
        struct account *account = post(book, chains[i], weight.amount);
        if (death_of(book, block).is_short_lived)
            account->short_lived -= MIN_OF(account->short_lived, weight.amount.blocks);
        if (book->interval)
            post_variance(book, chains[i], &weight, 1);
    }
    note_peak(book);
    book->changed = true;
}

void book_adjust(struct book *book, uint32_t chain, int64_t bytes, int blocks)
{
    struct holding change = {(uint64_t)bytes, (uint64_t)((int64_t)blocks * ONE_BLOCK)};
    post(book, chain, change);
    post(book, CHAIN_TOTAL, change);
    note_peak(book);
    book->changed = true;
}

void book_restart(struct book *book)
{
    book->swings.count = 0;
    book->now = book->peak_time = 0;
    book->rough_now = 0;
    book->peak_bytes = book_total(book);
    book->age += (uint64_t)SHORT_LIFE_TICKS * TICK_BYTES;
    book->epoch++;
    bitset_clear(&book->changed_since_flush);
    bitset_clear(&book->changed_since_mark);
    bitset_clear(&book->changed_since_written_peak);
    bitset_clear(&book->unsettled);
    BITSET_FOR_EACH (chain, &book->stand_ins)
        book->accounts.items[chain] = (struct account){0};
    BITSET_FOR_EACH (chain, &book->ever_changed) {
        struct account *account = &book->accounts.items[chain];
        *account = (struct account){.held = account->held};
        if (account->held.blocks) {
            book_open_swing(book, chain);
            book->changed = true;
        }
    }
    bitset_clear(&book->ever_changed);
}

uint64_t standard_error(double variance)
{
    return variance > 0 ? (uint64_t)(sqrt(fmin(variance, 0x1p120)) + 0.5) : 0;
}

struct balance book_balance(const struct book *book, uint32_t chain)
{
    const struct account *account = &book->accounts.items[chain];
    struct spread spread = spread_of(book, chain);
    return (struct balance){account->held.bytes, whole_blocks(account->held.blocks),
                            standard_error(spread.bytes), standard_error(spread.blocks),
                            (uint64_t)account->since};
}

struct balance book_balance_at_peak(const struct book *book, uint32_t chain)
{
    const struct account *account = &book->accounts.items[chain];
    struct balance balance = {0};
    if (account->epoch != book->epoch) {
        balance = book_balance(book, chain);
    } else if (account->has_saved) {
        struct saved_balance saved = book->saved.items[chain];
        balance = (struct balance){saved.bytes, whole_blocks(saved.blocks),
                                   scaled_value(saved.bytes_error),
                                   scaled_value(saved.blocks_error), (uint64_t)saved.since};
    }
    if (chain == CHAIN_TOTAL || balance.since > book->peak_time)
        balance.since = book->peak_time;
    return balance;
}

struct turnover book_turnover(const struct book *book, uint32_t chain)
{
    const struct account *account = &book->accounts.items[chain];
    struct spread spread = spread_of(book, chain);
    uint64_t allocations = whole_blocks(account->allocations);
    return (struct turnover){allocations, account->allocated,
                             standard_error(spread.per_allocation * (double)allocations),
                             standard_error(spread.per_allocated_byte * (double)account->allocated),
                             MIN_OF(whole_blocks(account->short_lived), allocations)};
}
