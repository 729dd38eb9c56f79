/* All memory: the heap, the mappings and the stacks, as far as they are resident.
 *
 * A small block counts whole. A large block, a mapping or a stack counts with what the latest
 * survey found of it. Between surveys the kernel's RSS is the guide: what it has grown by, and
 * nothing else explains, goes to what is new or was growing, or is just about to end.
 *
 * Most chains hold here just what they hold in the heap, and have no account. The others are set
 * apart, and stay so. */
#ifndef BFM_LEDGER_RESIDENCY_H
#define BFM_LEDGER_RESIDENCY_H

#include "tracer/common/survey.h"
#include "tracer/ledger/accounts/blocks.h"
#include "tracer/ledger/accounts/parts.h"
#include "tracer/ledger/accounts/ranges.h"

/* Of a smaller block, the heap's own words make much resident. */
#define LARGE_BLOCK_BYTES 16384

#define MOST_CANDIDATES 1024

/* A large block or a mapping that may have gained pages since the survey. */
struct candidate {
    uint64_t address;
    enum memory memory;
    bool was_growing; /* else it is new */
};

struct residency {
    bool is_on;
    struct accounts *accounts; /* of all MEMORY_KINDS */
    const struct blocks *blocks;
    struct ranges *mappings, *stacks;

    struct map large_blocks; /* from the address to the resident bytes */
    struct map heap_places;  /* see sort_pages */
    uint64_t last_place;

    uint64_t absent; /* of the heap's bytes */
    uint64_t mapped, stacked;
    struct sorted_pages surveyed;
    uint64_t unreported; /* the part of `mapped` that is no chain's */
    uint64_t heap_pages; /* live and free: as surveyed, or the most that was live since */

    uint64_t rss, rss_bound;        /* now, and at most while the present events happened */
    uint64_t released[BLOCK_KINDS]; /* by the last death, for a realloc or mremap to take over */
    struct candidate candidates[MOST_CANDIDATES]; /* a ring */
    uint64_t candidate_count, candidates_tried;

    struct {
        struct parts parts;
        uint32_t epoch;
    } at_peak[2]; /* of the heap and of all memory; saved lazily, as an account is */
};

void residency_start(struct residency *residency);
void residency_free(struct residency *residency);

/* In a forked child, after the accounts have been restarted. */
void residency_restart(struct residency *residency);

/* Before events: the RSS after them, and the most that it can have been in their time. */
void residency_expect(struct residency *residency, uint64_t rss, uint64_t bound);

/* These enter a large block in the heap's accounts too. */
void residency_add_block(struct residency *residency, uint64_t address, struct block block,
                         bool is_restored);
void residency_end_block(struct residency *residency, uint64_t address, struct block block);

/* These follow the change in the mappings' or the stacks' own accounts. */
void residency_add_range(struct residency *residency, enum memory memory, uint64_t start,
                         uint32_t chain);
void residency_end_ranges(struct residency *residency, enum memory memory,
                          const struct range_list *ended);
void residency_restore_mappings(struct residency *residency, const struct range_list *restored);

void residency_take_survey(struct residency *residency, const struct survey *survey);

/* After events, when no survey follows. */
void residency_catch_up(struct residency *residency);

struct parts residency_parts(const struct residency *residency);

/* `memory` is MEMORY_HEAP or MEMORY_ALL. */
struct parts residency_parts_at_peak(const struct residency *residency, enum memory memory);

static inline bool residency_watches(const struct residency *residency, struct block block)
{
    return block.size >= LARGE_BLOCK_BYTES && residency->is_on;
}

static inline void residency_note_place(struct residency *residency, uint64_t address)
{
    uint64_t place = (address >> HEAP_PLACE_SHIFT) + 1;
    if (place != residency->last_place && residency->is_on)
        *map_at(&residency->heap_places, residency->last_place = place) = address;
}

/* After small blocks have been born. */
static inline void residency_note_heap(struct residency *residency)
{
    uint64_t live = accounts_total(&residency->accounts[MEMORY_HEAP]) - residency->absent;
    residency->heap_pages = MAX_OF(residency->heap_pages, live);
}

#endif
