/* What takes a visit to every living block: a census of their ages, and renumbering their births.
 */
#include "tracer/ledger/state.h"

/* A census looks at a place in some 40 ns, so this much time for each keeps it to 2% of a core. */
#define MICROSECONDS_PER_PLACE 2

/* The trace gets a census each second, sooner in a young run, and once a period in an old one. */
#define CENSUS_MICROSECONDS 1000000

static void visit_blocks(struct ledger *ledger, enum memory memory, block_visitor *visit,
                         void *context)
{
    struct ranges *ranges[] = {[MEMORY_MAPPED] = &ledger->mappings,
                               [MEMORY_POOL] = &ledger->pool,
                               [MEMORY_STACK] = &ledger->stacks};
    if (memory == MEMORY_HEAP)
        blocks_visit(&ledger->blocks, visit, context);
    else
        ranges_visit(ranges[memory], visit, context);
}

static void renumber(struct block *block, void *clock)
{
    block->birth = birth_renumbered(clock, block->birth);
}

/* The blocks that a WIRE_UNDO would bring back. */
static void renumber_undoable(struct slot *slot, enum memory memory, struct birth_clock *clock)
{
    if (slot->undoable == WIRE_FREE && memory == MEMORY_HEAP)
        renumber(&slot->freed.block, clock);
    if (slot->undoable == WIRE_UNMAP && memory == MEMORY_MAPPED)
        for (size_t i = 0; i < slot->unmapped.ranges.count; i++)
            renumber(&slot->unmapped.ranges.items[i].block, clock);
}

void rewind_birth_clocks(struct ledger *ledger)
{
    for (enum memory memory = 0; memory < BLOCK_KINDS; memory++) {
        struct birth_clock *clock = &ledger->timelines.accounts[memory].clock;
        if (!birth_clock_is_running_out(clock))
            continue;
        visit_blocks(ledger, memory, renumber, clock);
        for (size_t i = 0; i < ledger->slots.count; i++)
            if (ledger->slots.items[i])
                renumber_undoable(ledger->slots.items[i], memory, clock);
        birth_clock_rewind(clock);
    }
}

void take_census(struct ledger *ledger)
{
    for (enum memory memory = 0; memory < BLOCK_KINDS; memory++) {
        ages_begin_census(&ledger->ages[memory]);
        visit_blocks(ledger, memory, ages_count_living, &ledger->ages[memory]);
        ages_end_census(&ledger->ages[memory]);
    }
    /* A reader tells one census from the next by its time. */
    ledger->census.time = MAX_OF(ledger->timelines.now, ledger->census.time + 1);
    ledger->census.period_us = ledger->timelines.accounts[MEMORY_HEAP].clock.period_us;
}

bool census_is_affordable(const struct ledger *ledger)
{
    uint64_t places = blocks_places(&ledger->blocks) + ledger->mappings.count + ledger->pool.count +
                      ledger->stacks.count;
    return ledger->timelines.now >= ledger->census.time + places * MICROSECONDS_PER_PLACE;
}

void publish_census(struct ledger *ledger)
{
    uint64_t now = ledger->timelines.now, last = ledger->census.published;
    uint64_t wait = MAX_OF(MIN_OF(last, CENSUS_MICROSECONDS), last / MOST_PERIODS);
    if (last && !ledger->has_ended && now < last + wait)
        return;
    if (!last || ledger->has_ended || census_is_affordable(ledger))
        take_census(ledger);
    ledger->census.published = ledger->census.time;
}
