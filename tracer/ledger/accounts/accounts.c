#include "tracer/ledger/accounts/accounts.h"

#include <math.h>

#include "libbfm/assert.h"
#include "tracer/format/scaled.h"

#define HOT static inline __attribute__((always_inline))

void accounts_init(struct accounts *accounts, uint64_t interval)
{
    *accounts = (struct accounts){.interval = interval, .epoch = 1};
    birth_clock_restart(&accounts->clock);
    sparse_reserve(&accounts->by_chain, 1);
}

void accounts_free(struct accounts *accounts)
{
    sparse_free(&accounts->by_chain);
    sparse_free(&accounts->saved);
    sparse_free(&accounts->variances);
    vector_free(&accounts->step_extremes);
    bitset_free(&accounts->summed_chains);
    bitset_free(&accounts->apart);
    bitset_free(&accounts->unsettled);
    bitset_free(&accounts->ever_changed);
    bitset_free(&accounts->changed_since_flush);
    bitset_free(&accounts->changed_since_mark);
    bitset_free(&accounts->changed_since_written_peak);
}

void accounts_advance(struct accounts *accounts, uint64_t now)
{
    ASSERT(now >= accounts->now);
    birth_clock_advance(&accounts->clock, now);
    accounts->now = now;
    accounts->rough_now = (float)now;
}

__attribute__((noinline)) void accounts_open_extremes(struct accounts *accounts, uint32_t chain)
{
    struct account *account = &accounts->by_chain.items[chain];
    ASSERT(!account->extremes);
    uint64_t bytes = account->held.bytes;
    *vector_add(&accounts->step_extremes) = (struct extremes){bytes, bytes, bytes, chain};
    account->extremes = (uint32_t)accounts->step_extremes.count;
}

HOT void save_state(struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    struct saved_state saved = {account->held.bytes, 0, account->held.blocks, 0, account->since};
    if (accounts->interval) {
        struct chain_state state = accounts_state(accounts, chain);
        saved.bytes_error = scaled_code(state.bytes_error);
        saved.blocks_error = scaled_code(state.blocks_error);
    }
    *sparse_at(&accounts->saved, chain) = saved;
}

HOT bool is_listed(const struct accounts *accounts, uint32_t chain)
{
    const struct amount *held = &accounts->by_chain.items[chain].held;
    return held->blocks || held->bytes || bitset_has(&accounts->apart, chain);
}

/* Differences are modulo 2^64, so `change` can be negative. */
HOT struct account *change_account(struct accounts *accounts, uint32_t chain, struct amount change)
{
    struct account *account = &accounts->by_chain.items[chain];
    if (account->epoch != accounts->epoch) {
        account->epoch = accounts->epoch;
        account->has_saved = is_listed(accounts, chain);
        if (account->has_saved)
            save_state(accounts, chain);
    }
    if (__builtin_expect(!account->extremes, 0))
        accounts_open_extremes(accounts, chain);
    uint64_t bytes = account->held.bytes += change.bytes;
    account->held.blocks += change.blocks;
    ASSERT((int64_t)account->held.blocks >= 0 && !account->is_summed);
    account->since = accounts->rough_now;
    struct extremes *extremes = &accounts->step_extremes.items[account->extremes - 1];
    ASSERT(account->extremes <= accounts->step_extremes.count && extremes->chain == chain);
    extremes->high = MAX_OF(extremes->high, bytes);
    extremes->low = MIN_OF(extremes->low, bytes);
    return account;
}

HOT void note_peak(struct accounts *accounts)
{
    if (accounts_total(accounts) > accounts->peak_bytes) {
        accounts->peak_bytes = accounts_total(accounts);
        accounts->peak_time = accounts->now;
        accounts->epoch++;
    }
}

struct weight accounts_weigh(const struct accounts *accounts, uint64_t size)
{
    if (size >= accounts->interval)
        return (struct weight){.amount = {size, ONE_BLOCK}};
    double chance = -expm1(-(double)MAX_OF(size, 1) / (double)accounts->interval);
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

static struct variance variance_of(const struct accounts *accounts, uint32_t chain)
{
    return chain < accounts->variances.capacity ? accounts->variances.items[chain]
                                                : (struct variance){0};
}

static void change_variance(struct accounts *accounts, uint32_t chain, const struct weight *weight,
                            int sign)
{
    if (weight->blocks_variance == 0)
        return;
    struct variance *variance = sparse_at(&accounts->variances, chain);
    variance->bytes += sign * weight->bytes_variance;
    variance->blocks = (float)(variance->blocks + sign * weight->blocks_variance);
    /* The last sample takes the rounding errors with it. */
    if (sign < 0 && (variance->bytes < 1 || !accounts->by_chain.items[chain].held.blocks))
        variance->bytes = variance->blocks = 0;
}

static void count_variance(struct accounts *accounts, uint32_t chain, const struct weight *weight)
{
    if (weight->blocks_variance == 0 && variance_of(accounts, chain).per_allocation == 0)
        return;
    const struct account *account = &accounts->by_chain.items[chain];
    struct variance *variance = &accounts->variances.items[chain];
    variance->per_allocated_byte =
        next_mean(variance->per_allocated_byte, weight->bytes_variance,
                  (double)weight->amount.bytes, (double)account->allocated);
    variance->per_allocation = next_mean(variance->per_allocation, weight->blocks_variance,
                                         (double)weight->amount.blocks / ONE_BLOCK,
                                         (double)account->allocations / ONE_BLOCK);
}

/* Births and deaths alternate at random, so this does not branch on which it is. */
HOT void update_account(struct accounts *accounts, uint32_t chain, struct update update,
                        struct amount amount)
{
    uint64_t if_death = (uint64_t)update.is_birth - 1;
    struct amount change = {(amount.bytes ^ if_death) - if_death,
                            (amount.blocks ^ if_death) - if_death};
    struct account *account = change_account(accounts, chain, change);
    account->allocated += amount.bytes & ~if_death;
    account->allocations += amount.blocks & ~if_death;
    account->short_lived += amount.blocks * update.is_short_lived;
}

/* The errors of all memory are those of its heap. */
HOT void change_all(struct accounts *all, const struct accounts *heap, uint32_t chain,
                    struct amount change)
{
    change_account(all, chain, change);
    if (heap->interval)
        *sparse_at(&all->variances, chain) = variance_of(heap, chain);
}

HOT void pass_on(const struct accounts *heap, struct update update, struct amount amount)
{
    struct accounts *all = heap->all;
    if (!all || update.is_watched)
        return;
    uint64_t if_death = (uint64_t)update.is_birth - 1;
    struct amount change = {(amount.bytes ^ if_death) - if_death,
                            (amount.blocks ^ if_death) - if_death};
    if (bitset_has(&all->apart, update.chain))
        change_all(all, heap, update.chain, change);
    change_all(all, heap, CHAIN_TOTAL, change);
    note_peak(all);
    all->changed = true;
}

static __attribute__((noinline)) void update_for_sample(struct accounts *accounts,
                                                        struct update update)
{
    struct weight weight = accounts_weigh(accounts, update.size);
    const uint32_t chains[] = {update.chain, CHAIN_TOTAL};
    for (size_t i = 0; i < COUNT_OF(chains); i++) {
        update_account(accounts, chains[i], update, weight.amount);
        change_variance(accounts, chains[i], &weight, update.is_birth ? 1 : -1);
        if (update.is_birth)
            count_variance(accounts, chains[i], &weight);
    }
    pass_on(accounts, update, weight.amount);
}

static __attribute__((noinline)) void add_accounts(struct accounts *accounts, uint32_t chain)
{
    sparse_reserve(&accounts->by_chain, (size_t)chain + 1);
    if (accounts->is_main)
        pages_prefer_huge(accounts->by_chain.items,
                          accounts->by_chain.capacity * sizeof(struct account));
}

void accounts_update(struct accounts *accounts, const struct update *updates, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct update update = updates[i];
        ASSERT(update.chain != CHAIN_TOTAL && update.chain <= MAX_CHAINS);
        if (update.chain >= accounts->by_chain.capacity)
            add_accounts(accounts, update.chain);
        if (accounts->interval) {
            update_for_sample(accounts, update);
        } else {
            update_account(accounts, update.chain, update, (struct amount){update.size, ONE_BLOCK});
            update_account(accounts, CHAIN_TOTAL, update, (struct amount){update.size, ONE_BLOCK});
            pass_on(accounts, update, (struct amount){update.size, ONE_BLOCK});
        }
        note_peak(accounts);
    }
    accounts->changed |= count > 0;
}

struct block accounts_allocate(struct accounts *accounts, uint32_t chain, uint64_t size)
{
    struct block block = accounts_new_block(accounts, chain, size);
    struct update update = birth_of(block);
    accounts_update(accounts, &update, 1);
    return block;
}

void accounts_release(struct accounts *accounts, struct block block)
{
    struct update update = death_of(accounts, block);
    accounts_update(accounts, &update, 1);
}

void accounts_restore(struct accounts *accounts, struct block block, bool is_watched)
{
    struct weight weight = accounts_weigh(accounts, block.size);
    const uint32_t chains[] = {block.chain, CHAIN_TOTAL};
    for (size_t i = 0; i < COUNT_OF(chains); i++) {
        struct account *account = change_account(accounts, chains[i], weight.amount);
        if (death_of(accounts, block).is_short_lived)
            account->short_lived -= MIN_OF(account->short_lived, weight.amount.blocks);
        if (accounts->interval)
            change_variance(accounts, chains[i], &weight, 1);
    }
    pass_on(accounts, (struct update){block.size, block.chain, true, false, is_watched},
            weight.amount);
    note_peak(accounts);
    accounts->changed = true;
}

void accounts_adjust(struct accounts *accounts, uint32_t chain, int64_t bytes, int blocks)
{
    struct amount change = {(uint64_t)bytes, (uint64_t)((int64_t)blocks * ONE_BLOCK)};
    change_account(accounts, chain, change);
    change_account(accounts, CHAIN_TOTAL, change);
    note_peak(accounts);
    accounts->changed = true;
}

static struct amount held_by(const struct accounts *accounts, uint32_t chain)
{
    return chain < accounts->by_chain.capacity ? accounts->by_chain.items[chain].held
                                               : (struct amount){0};
}

void accounts_set_apart(struct accounts *kinds, uint32_t chain)
{
    struct accounts *all = &kinds[MEMORY_ALL];
    if (bitset_has(&all->apart, chain))
        return;
    struct account *account = sparse_at(&all->by_chain, chain);
    struct amount held = held_by(&kinds[MEMORY_HEAP], chain);
    change_all(all, &kinds[MEMORY_HEAP], chain, held);
    all->step_extremes.items[account->extremes - 1].low = held.bytes;
    account->recorded = NEVER_RECORDED;
    bitset_add(&all->apart, chain);
}

static void follow(struct accounts *kinds, uint32_t chain, uint64_t bytes)
{
    uint64_t blocks = held_by(&kinds[MEMORY_HEAP], chain).blocks +
                      held_by(&kinds[MEMORY_MAPPED], chain).blocks +
                      held_by(&kinds[MEMORY_STACK], chain).blocks;
    change_all(&kinds[MEMORY_ALL], &kinds[MEMORY_HEAP], chain,
               (struct amount){bytes, blocks - held_by(&kinds[MEMORY_ALL], chain).blocks});
}

void accounts_follow(struct accounts *kinds, uint32_t chain, uint64_t bytes)
{
    if (bitset_has(&kinds[MEMORY_ALL].apart, chain))
        follow(kinds, chain, bytes);
    follow(kinds, CHAIN_TOTAL, bytes);
    note_peak(&kinds[MEMORY_ALL]);
    kinds[MEMORY_ALL].changed = true;
}

void accounts_restart(struct accounts *accounts)
{
    accounts->step_extremes.count = 0;
    accounts->now = accounts->peak_time = 0;
    accounts->rough_now = 0;
    accounts->peak_bytes = accounts_total(accounts);
    birth_clock_restart(&accounts->clock);
    accounts->epoch++;
    bitset_clear(&accounts->changed_since_flush);
    bitset_clear(&accounts->changed_since_mark);
    bitset_clear(&accounts->changed_since_written_peak);
    bitset_clear(&accounts->unsettled);
    BITSET_FOR_EACH (chain, &accounts->summed_chains)
        accounts->by_chain.items[chain] = (struct account){0};
    BITSET_FOR_EACH (chain, &accounts->ever_changed) {
        struct account *account = &accounts->by_chain.items[chain];
        *account = (struct account){.held = account->held};
        if (!account->held.blocks)
            bitset_remove(&accounts->apart, chain);
        if (bitset_has(&accounts->apart, chain))
            account->recorded = NEVER_RECORDED;
        if (account->held.blocks) {
            accounts_open_extremes(accounts, chain);
            accounts->changed = true;
        }
    }
    bitset_clear(&accounts->ever_changed);
}

uint64_t standard_error(double variance)
{
    return variance > 0 ? (uint64_t)(sqrt(fmin(variance, 0x1p120)) + 0.5) : 0;
}

struct chain_state accounts_state(const struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    struct variance variance = variance_of(accounts, chain);
    return (struct chain_state){account->held.bytes, whole_blocks(account->held.blocks),
                                standard_error(variance.bytes), standard_error(variance.blocks),
                                (uint64_t)account->since};
}

bool accounts_had_at_peak(const struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    return account->epoch == accounts->epoch ? account->has_saved : is_listed(accounts, chain);
}

struct chain_state accounts_state_at_peak(const struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    struct chain_state state = {0};
    if (account->epoch != accounts->epoch) {
        state = accounts_state(accounts, chain);
    } else if (account->has_saved) {
        struct saved_state saved = accounts->saved.items[chain];
        state = (struct chain_state){saved.bytes, whole_blocks(saved.blocks),
                                     scaled_value(saved.bytes_error),
                                     scaled_value(saved.blocks_error), (uint64_t)saved.since};
    }
    if (chain == CHAIN_TOTAL || state.since > accounts->peak_time)
        state.since = accounts->peak_time;
    return state;
}

struct chain_churn accounts_churn(const struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    struct variance variance = variance_of(accounts, chain);
    uint64_t allocations = whole_blocks(account->allocations);
    return (struct chain_churn){
        allocations, account->allocated,
        standard_error(variance.per_allocation * (double)allocations),
        standard_error(variance.per_allocated_byte * (double)account->allocated),
        MIN_OF(whole_blocks(account->short_lived), allocations)};
}
