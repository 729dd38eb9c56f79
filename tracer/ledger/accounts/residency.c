#include "tracer/ledger/accounts/residency.h"

#include "libbfm/assert.h"

/* The kernel's counters lag, and the heap's bytes are an estimate. */
#define SLACK_BYTES (UINT64_C(1) << 20)
#define SLACK_SHARE 64

/* A block that lacks no more than this share of its pages counts whole. */
#define NEGLIGIBLE_SHARE 32

/* Less can be the heap's own growth: it takes a huge page at a time. */
#define WORTH_CATCHING_UP (UINT64_C(4) << 20)

/* A large block, a mapping or a stack. */
struct holding {
    enum memory memory;
    uint32_t chain;
    uint64_t size;
    uint64_t *resident;
};

static uint64_t excess(uint64_t amount, uint64_t over)
{
    return amount > over ? amount - over : 0;
}

static uint64_t live_heap(const struct residency *residency)
{
    return accounts_total(&residency->accounts[MEMORY_HEAP]) - residency->absent;
}

static struct parts parts_with(const struct residency *residency, uint64_t live)
{
    struct parts parts = residency->surveyed.parts;
    parts.bytes[PART_HEAP] = live;
    parts.bytes[PART_FREE] = excess(residency->heap_pages, live);
    parts.bytes[PART_MAPPED] = residency->mapped;
    parts.bytes[PART_STACKS] = residency->stacked;
    return parts;
}

struct parts residency_parts(const struct residency *residency)
{
    return parts_with(residency, MIN_OF(live_heap(residency), residency->heap_pages));
}

struct parts residency_parts_at_peak(const struct residency *residency, enum memory memory)
{
    const struct accounts *accounts = &residency->accounts[memory];
    bool is_all = memory == MEMORY_ALL;
    if (residency->at_peak[is_all].epoch == accounts->epoch)
        return residency->at_peak[is_all].parts;
    uint64_t others = is_all ? residency->mapped + residency->stacked : residency->absent;
    return parts_with(residency, excess(accounts->peak_bytes, others));
}

/* Before anything changes but the small blocks. */
static void save_parts(struct residency *residency)
{
    for (int is_all = 0; is_all < 2; is_all++) {
        enum memory memory = is_all ? MEMORY_ALL : MEMORY_HEAP;
        if (residency->at_peak[is_all].epoch == residency->accounts[memory].epoch)
            continue;
        residency->at_peak[is_all].parts = residency_parts_at_peak(residency, memory);
        residency->at_peak[is_all].epoch = residency->accounts[memory].epoch;
    }
}

/* What `bytes` of a sample stand for. */
static uint64_t weighed(const struct residency *residency, struct holding holding, uint64_t bytes)
{
    const struct accounts *accounts = &residency->accounts[holding.memory];
    if (holding.size >= accounts->interval)
        return bytes;
    uint64_t whole = accounts_weigh(accounts, holding.size).amount.bytes;
    return (uint64_t)((double)whole * ((double)bytes / (double)holding.size));
}

static void set_resident(struct residency *residency, struct holding holding, uint64_t bytes)
{
    if (bytes == *holding.resident)
        return;
    uint64_t change =
        weighed(residency, holding, bytes) - weighed(residency, holding, *holding.resident);
    save_parts(residency);
    *holding.resident = bytes;
    if (holding.memory == MEMORY_HEAP)
        residency->absent -= change;
    else
        *(holding.memory == MEMORY_MAPPED ? &residency->mapped : &residency->stacked) += change;
    residency_note_heap(residency);
    accounts_set_apart(residency->accounts, holding.chain);
    accounts_follow(residency->accounts, holding.chain, change);
}

/* ---- Between surveys ---- */

void residency_expect(struct residency *residency, uint64_t rss, uint64_t bound)
{
    residency->rss = rss;
    residency->rss_bound = MAX_OF(rss, bound);
    residency->candidates_tried = 0;
}

static uint64_t unexplained(const struct residency *residency)
{
    return excess(residency->rss_bound, parts_sum(residency_parts(residency)));
}

static uint64_t slack(const struct residency *residency)
{
    return SLACK_BYTES + live_heap(residency) / SLACK_SHARE;
}

/* A peak of the kernel's explains one peak of ours, and no later one. */
static void use_up_bound(struct residency *residency)
{
    if (unexplained(residency) < slack(residency))
        residency->rss_bound = residency->rss;
}

static void grant(struct residency *residency, struct holding holding)
{
    uint64_t lack = excess(holding.size, *holding.resident);
    set_resident(residency, holding, *holding.resident + MIN_OF(lack, unexplained(residency)));
}

static void add_candidate(struct residency *residency, enum memory memory, uint64_t address,
                          bool was_growing)
{
    residency->candidates[residency->candidate_count++ % MOST_CANDIDATES] =
        (struct candidate){address, memory, was_growing};
}

static struct holding holding_of(enum memory memory, struct block_range *range)
{
    return (struct holding){memory, range->block.chain, range->block.size, &range->resident};
}

static bool find_holding(struct residency *residency, struct candidate candidate,
                         struct holding *holding)
{
    if (candidate.memory == MEMORY_MAPPED) {
        struct block_range *range = ranges_find(residency->mappings, candidate.address);
        if (range)
            *holding = holding_of(MEMORY_MAPPED, range);
        return range != NULL;
    }
    struct block block;
    struct map_entry *entry = map_find(&residency->large_blocks, candidate.address);
    if (!entry || !blocks_find(residency->blocks, candidate.address, &block))
        return false;
    *holding = (struct holding){MEMORY_HEAP, block.chain, block.size, &entry->value};
    return true;
}

/* A new one may be a reservation, so unless `in_part` it gets pages only if there are enough to
 * fill it. */
static void grant_to_candidates(struct residency *residency, bool in_part)
{
    uint64_t next = MAX_OF(in_part ? 0 : residency->candidates_tried,
                           excess(residency->candidate_count, MOST_CANDIDATES));
    for (; next < residency->candidate_count && unexplained(residency) >= LARGE_BLOCK_BYTES;
         next++) {
        struct candidate candidate = residency->candidates[next % MOST_CANDIDATES];
        struct holding holding;
        if (find_holding(residency, candidate, &holding) &&
            (in_part || candidate.was_growing ||
             holding.size - *holding.resident <= unexplained(residency) + slack(residency)))
            grant(residency, holding);
    }
    residency->candidates_tried = next;
}

/* The heap gives free pages back without an event. */
static void forget_returned_pages(struct residency *residency)
{
    struct parts parts = residency_parts(residency);
    uint64_t surplus = excess(parts_sum(parts), residency->rss + slack(residency));
    if (!surplus || !residency->rss)
        return;
    save_parts(residency);
    residency->heap_pages -= MIN_OF(surplus, parts.bytes[PART_FREE]);
}

void residency_catch_up(struct residency *residency)
{
    if (!residency->is_on)
        return;
    forget_returned_pages(residency);
    if (unexplained(residency) < WORTH_CATCHING_UP)
        return;
    grant_to_candidates(residency, false);
    if (unexplained(residency) >= WORTH_CATCHING_UP)
        grant_to_candidates(residency, true);
}

/* The last chance to count pages that were touched since the survey. */
static void grant_before_end(struct residency *residency, struct holding holding)
{
    if (unexplained(residency) < LARGE_BLOCK_BYTES)
        return;
    grant_to_candidates(residency, false);
    if (holding.memory != MEMORY_STACK)
        grant(residency, holding);
    use_up_bound(residency);
}

/* ---- Births and deaths ---- */

/* Programs fill most of their blocks at once, so one counts whole if the RSS has room for it. The
 * slack is for all of them together. */
static uint64_t resident_at_birth(struct residency *residency, uint64_t size)
{
    uint64_t room = unexplained(residency) + excess(residency->heap_pages, live_heap(residency));
    uint64_t released = residency->released[MEMORY_HEAP];
    residency->released[MEMORY_HEAP] = 0;
    uint64_t overdrawn = excess(parts_sum(residency_parts(residency)), residency->rss_bound);
    return size <= room + excess(slack(residency), overdrawn) ? size : MIN_OF(released, room);
}

void residency_add_block(struct residency *residency, uint64_t address, struct block block,
                         bool is_restored)
{
    struct accounts *heap = &residency->accounts[MEMORY_HEAP];
    struct holding holding = {MEMORY_HEAP, block.chain, block.size, NULL};
    uint64_t resident = resident_at_birth(residency, block.size);
    *map_at(&residency->large_blocks, address) = resident;
    uint64_t counted = weighed(residency, holding, resident);
    save_parts(residency);
    if (resident < block.size) {
        accounts_set_apart(residency->accounts, block.chain);
        add_candidate(residency, MEMORY_HEAP, address, false);
    }
    struct update birth = birth_of(block);
    birth.is_watched = true;
    if (is_restored)
        accounts_restore(heap, block, true);
    else
        accounts_update(heap, &birth, 1);
    residency->absent += weighed(residency, holding, block.size) - counted;
    residency_note_heap(residency);
    accounts_follow(residency->accounts, block.chain, counted);
}

void residency_end_block(struct residency *residency, uint64_t address, struct block block)
{
    struct accounts *heap = &residency->accounts[MEMORY_HEAP];
    struct map_entry *entry = map_find(&residency->large_blocks, address);
    ASSERT(entry);
    uint64_t resident = entry->value;
    map_remove(&residency->large_blocks, entry);
    struct holding holding = {MEMORY_HEAP, block.chain, block.size, &resident};
    grant_before_end(residency, holding);
    save_parts(residency);
    struct update death = death_of(heap, block);
    death.is_watched = true;
    accounts_update(heap, &death, 1);
    uint64_t counted = weighed(residency, holding, resident);
    residency->absent -= weighed(residency, holding, block.size) - counted;
    residency->released[MEMORY_HEAP] = resident;
    accounts_follow(residency->accounts, block.chain, -counted);
}

void residency_add_range(struct residency *residency, enum memory memory, uint64_t start,
                         uint32_t chain)
{
    if (!residency->is_on)
        return;
    accounts_set_apart(residency->accounts, chain);
    accounts_follow(residency->accounts, chain, 0);
    struct block_range *range = ranges_find(residency->mappings, start);
    if (memory != MEMORY_MAPPED || !range)
        return;
    uint64_t moved = MIN_OF(residency->released[memory], range->block.size);
    residency->released[memory] = 0;
    set_resident(residency, holding_of(memory, range), MIN_OF(moved, unexplained(residency)));
    add_candidate(residency, memory, start, false);
}

void residency_end_ranges(struct residency *residency, enum memory memory,
                          const struct range_list *ended)
{
    if (!residency->is_on)
        return;
    for (size_t i = 0; i < ended->ranges.count; i++)
        grant_before_end(residency, holding_of(memory, &ended->ranges.items[i]));
    residency->released[memory] = 0;
    for (size_t i = 0; i < ended->ranges.count; i++) {
        struct block_range range = ended->ranges.items[i];
        residency->released[memory] += range.resident;
        set_resident(residency, holding_of(memory, &range), 0);
        accounts_follow(residency->accounts, range.block.chain, 0);
    }
}

void residency_restore_mappings(struct residency *residency, const struct range_list *restored)
{
    for (size_t i = 0; i < restored->ranges.count && residency->is_on; i++) {
        struct block_range piece = restored->ranges.items[i];
        struct block_range *range = ranges_find(residency->mappings, piece.start);
        if (range && range->serial == piece.serial)
            set_resident(residency, holding_of(MEMORY_MAPPED, range),
                         MIN_OF(range->resident + piece.resident, range->block.size));
        accounts_follow(residency->accounts, piece.block.chain, 0);
    }
}

/* ---- Surveys ---- */

/* All losses are entered before any gain, or there would be a peak that never was. */
struct survey_pass {
    struct residency *residency;
    const struct survey *survey;
    enum memory memory;
    bool takes_gains;
};

static void enter(const struct survey_pass *pass, struct holding holding, uint64_t start,
                  uint64_t found)
{
    if ((found > *holding.resident) != pass->takes_gains)
        return;
    if (pass->takes_gains && found < holding.size && holding.memory != MEMORY_STACK)
        add_candidate(pass->residency, holding.memory, start, true);
    set_resident(pass->residency, holding, found);
}

static void enter_range(struct block_range *range, void *context)
{
    const struct survey_pass *pass = context;
    enter(pass, holding_of(pass->memory, range), range->start,
          survey_resident(pass->survey, range->start, range_end(range)));
}

static void enter_blocks(const struct survey_pass *pass)
{
    const struct map *blocks = &pass->residency->large_blocks;
    for (size_t i = 0; i < blocks->capacity; i++) {
        uint64_t start = blocks->entries[i].key;
        struct holding holding;
        if (!start ||
            !find_holding(pass->residency, (struct candidate){start, MEMORY_HEAP, false}, &holding))
            continue;
        uint64_t found = survey_resident(pass->survey, start, start + holding.size);
        /* A block that is not even mapped has been freed since the last event. */
        if (found || area_around(pass->survey, start))
            enter(pass, holding, start,
                  holding.size - found <= holding.size / NEGLIGIBLE_SHARE ? holding.size : found);
    }
}

static void set_unreported(struct residency *residency, uint64_t bytes)
{
    uint64_t change = bytes - residency->unreported;
    if (!change)
        return;
    save_parts(residency);
    residency->unreported = bytes;
    residency->mapped += change;
    accounts_follow(residency->accounts, CHAIN_TOTAL, change);
}

static void enter_all(struct survey_pass pass, uint64_t unreported)
{
    struct residency *residency = pass.residency;
    enter_blocks(&pass);
    pass.memory = MEMORY_MAPPED;
    ranges_visit_in_order(residency->mappings, enter_range, &pass);
    pass.memory = MEMORY_STACK;
    ranges_visit_in_order(residency->stacks, enter_range, &pass);
    if ((unreported > residency->unreported) == pass.takes_gains)
        set_unreported(residency, unreported);
}

void residency_take_survey(struct residency *residency, const struct survey *survey)
{
    if (!residency->is_on)
        return;
    struct sorted_pages sorted =
        sort_pages(survey, residency->mappings, residency->stacks, &residency->heap_places);
    /* What one survey alone finds unreported may have its event on the way. */
    uint64_t unreported = MIN_OF(sorted.unreported, residency->surveyed.unreported);
    save_parts(residency);
    residency->candidate_count = residency->candidates_tried = residency->last_place = 0;
    memset(residency->released, 0, sizeof residency->released);
    enter_all((struct survey_pass){residency, survey, MEMORY_HEAP, false}, unreported);
    enter_all((struct survey_pass){residency, survey, MEMORY_HEAP, true}, unreported);
    residency->surveyed = sorted;
    residency->heap_pages = sorted.heap;
    residency->rss_bound = residency->rss;
}

void residency_start(struct residency *residency)
{
    residency->is_on = true;
    residency->accounts[MEMORY_HEAP].all = &residency->accounts[MEMORY_ALL];
    accounts_follow(residency->accounts, CHAIN_TOTAL, 0);
}

void residency_restart(struct residency *residency)
{
    residency->rss = residency->rss_bound = 0;
    if (residency->is_on)
        accounts_follow(residency->accounts, CHAIN_TOTAL, 0);
}

void residency_free(struct residency *residency)
{
    residency->is_on = false;
    map_free(&residency->large_blocks);
    map_free(&residency->heap_places);
}
