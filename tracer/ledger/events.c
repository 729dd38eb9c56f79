/* Checks each event, and enters it in the accounts. */
#include <inttypes.h>

#include "tracer/ledger/state.h"

#define MAX_SLOTS       WIRE_SLOTS_IN_SEGMENT(WIRE_MAX_SEGMENTS)
#define MAX_SIZE        (UINT64_C(1) << 48)
#define PREFETCH_EVENTS 16

static const uint16_t shortest[] = {
    [WIRE_CLOCK] = sizeof(struct wire_value),
    [WIRE_MODULE] = sizeof(struct wire_module) + 1,
    [WIRE_LOCATION] = sizeof(struct wire_location),
    [WIRE_ALLOC] = sizeof(struct wire_block),
    [WIRE_FREE] = sizeof(struct wire_value),
    [WIRE_UNDO] = sizeof(struct wire_event),
    [WIRE_BAD_FREE] = sizeof(struct wire_block),
    [WIRE_MAP] = sizeof(struct wire_block),
    [WIRE_UNMAP] = sizeof(struct wire_range),
    [WIRE_POOL_ALLOC] = sizeof(struct wire_block),
    [WIRE_POOL_FREE] = sizeof(struct wire_value),
    [WIRE_POOL_RELEASE] = sizeof(struct wire_range),
    [WIRE_LAYERS] = sizeof(struct wire_layers),
    [WIRE_MARK] = sizeof(struct wire_mark) + 1,
    [WIRE_SCAN_BEGIN] = sizeof(struct wire_value),
    [WIRE_LOST] = sizeof(struct wire_lost),
    [WIRE_SCAN_END] = sizeof(struct wire_scan_end),
    [WIRE_STACK] = sizeof(struct wire_block),
    [WIRE_STACK_END] = sizeof(struct wire_value),
    [WIRE_NAMED] = sizeof(struct wire_named) + 2,
    [WIRE_LOST_LINK] = sizeof(struct wire_lost_link),
    [WIRE_UNSEEN] = sizeof(struct wire_mark) + 1,
};

/* CHAIN_TOTAL if the event is malformed. A location that was never defined counts as missing. */
static inline __attribute__((always_inline)) uint32_t
read_chain(struct ledger *ledger, struct previous_chain *previous, const struct wire_block *event)
{
    uint32_t kept = event->kept, fresh = event->fresh;
    if (kept > previous->depth || kept + fresh > CHAIN_MAX_DEPTH ||
        offsetof(struct wire_block, frames) + fresh * sizeof *event->frames > event->event.bytes)
        return CHAIN_TOTAL;
    uint64_t hash = previous->hashes[kept];
    for (uint32_t i = 0; i < fresh; i++) {
        uint32_t location = sparse_get(&ledger->locations.ids, event->frames[i]);
        previous->locations[kept + i] = location;
        previous->hashes[kept + i + 1] = hash = hash_step(hash, location);
    }
    previous->depth = kept + fresh;
    return chains_find(&ledger->chains, previous);
}

static void apply_updates(struct ledger *ledger)
{
    accounts_update(&ledger->timelines.accounts[MEMORY_HEAP], ledger->queue, ledger->queued);
    ledger->queued = 0;
    residency_note_heap(&ledger->residency);
}

static void apply_queue(struct ledger *ledger)
{
    apply_updates(ledger);
    if (birth_clock_is_running_out(&ledger->timelines.accounts[MEMORY_HEAP].clock))
        rewind_birth_clocks(ledger);
}

static inline void enqueue(struct ledger *ledger, struct update update)
{
    accounts_prefetch(&ledger->timelines.accounts[MEMORY_HEAP], update.chain);
    ledger->queue[ledger->queued] = update;
    if (++ledger->queued == COUNT_OF(ledger->queue))
        apply_queue(ledger);
}

static inline void end_block(struct ledger *ledger, uint64_t address, struct block block)
{
    ages_note_death(&ledger->ages[MEMORY_HEAP], block);
    if (!residency_watches(&ledger->residency, block)) {
        enqueue(ledger, death_of(&ledger->timelines.accounts[MEMORY_HEAP], block));
        return;
    }
    apply_updates(ledger);
    residency_end_block(&ledger->residency, address, block);
}

static inline const char *add_block(struct ledger *ledger, struct slot *slot,
                                    const struct wire_block *event)
{
    uint32_t chain = read_chain(ledger, &slot->previous, event);
    if (chain == CHAIN_TOTAL || !event->address)
        return "a malformed allocation";
    allocators_note(&ledger->allocators, &slot->previous, event->allocator);
    struct accounts *heap = &ledger->timelines.accounts[MEMORY_HEAP];
    struct block displaced, block = accounts_new_block(heap, chain, MIN_OF(event->size, MAX_SIZE));
    if (blocks_put(&ledger->blocks, event->address, block, &displaced))
        end_block(ledger, event->address, displaced);
    residency_note_place(&ledger->residency, event->address);
    if (!residency_watches(&ledger->residency, block)) {
        enqueue(ledger, birth_of(block));
        return NULL;
    }
    apply_updates(ledger);
    residency_add_block(&ledger->residency, event->address, block, false);
    apply_queue(ledger);
    return NULL;
}

static inline void free_block(struct ledger *ledger, struct slot *slot, uint64_t address)
{
    struct block block;
    slot->undoable = 0;
    if (blocks_take(&ledger->blocks, address, &block)) {
        slot->undoable = WIRE_FREE;
        slot->freed = (struct freed_block){address, block};
        end_block(ledger, address, block);
    }
}

static void note_mapped(struct ledger *ledger)
{
    timelines_set_reading(&ledger->timelines, READING_MAPPED,
                          accounts_total(ledger->mappings.accounts));
}

static void unmap(struct ledger *ledger, struct slot *slot, const struct wire_range *event)
{
    slot->undoable = WIRE_UNMAP;
    slot->unmapped.ranges.count = 0;
    mappings_remove(&ledger->mappings, event->address, event->size, &slot->unmapped);
    residency_end_ranges(&ledger->residency, MEMORY_MAPPED, &slot->unmapped);
    note_mapped(ledger);
}

static void map(struct ledger *ledger, uint64_t start, uint64_t size, uint32_t chain)
{
    ledger->ended.ranges.count = 0;
    mappings_remove(&ledger->mappings, start, size, &ledger->ended);
    if (ledger->ended.ranges.count)
        residency_end_ranges(&ledger->residency, MEMORY_MAPPED, &ledger->ended);
    mappings_add(&ledger->mappings, start, size, chain);
    residency_add_range(&ledger->residency, MEMORY_MAPPED, start, chain);
    note_mapped(ledger);
}

void end_stacks(struct ledger *ledger, uint64_t start, uint64_t size)
{
    ledger->ended.ranges.count = 0;
    pool_release(&ledger->stacks, start, size, &ledger->ended);
    residency_end_ranges(&ledger->residency, MEMORY_STACK, &ledger->ended);
}

static void add_stack(struct ledger *ledger, uint64_t start, uint64_t size, uint32_t chain)
{
    end_stacks(ledger, start, 1);
    pool_add(&ledger->stacks, start, size, chain);
    residency_add_range(&ledger->residency, MEMORY_STACK, start, chain);
}

static void restore_block(struct ledger *ledger, struct freed_block freed)
{
    struct block other;
    if (blocks_find(&ledger->blocks, freed.address, &other))
        return;
    blocks_put(&ledger->blocks, freed.address, freed.block, &other);
    if (residency_watches(&ledger->residency, freed.block))
        residency_add_block(&ledger->residency, freed.address, freed.block, true);
    else
        accounts_restore(&ledger->timelines.accounts[MEMORY_HEAP], freed.block, false);
    ages_undo_death(&ledger->ages[MEMORY_HEAP], freed.block);
}

static void undo(struct ledger *ledger, struct slot *slot)
{
    if (slot->undoable == WIRE_UNMAP) {
        mappings_restore(&ledger->mappings, &slot->unmapped);
        residency_restore_mappings(&ledger->residency, &slot->unmapped);
        note_mapped(ledger);
    } else if (slot->undoable == WIRE_FREE) {
        restore_block(ledger, slot->freed);
    }
    slot->undoable = 0;
}

static void note_bad_free(struct ledger *ledger, const struct wire_block *event, uint32_t chain)
{
    if (ledger->bad_frees.count++ >= BAD_FREES_KEPT)
        return;
    struct bad_free bad = {ledger->timelines.now, event->address, event->size != 0, chain, {0}};
    /* Outside exact mode, the address can since have belonged to a block that was not seen. */
    if (bad.is_invalid && ledger->identity.image.mode != WIRE_MODE_OPENER)
        blocks_find_around(&ledger->blocks, bad.address, &bad.block);
    else if (ledger->identity.image.mode == WIRE_MODE_EXACT)
        blocks_find_freed(&ledger->blocks, bad.address, &bad.block);
    *vector_add(&ledger->bad_frees.first) = bad;
}

static const char *apply_block(struct ledger *ledger, struct slot *slot,
                               const struct wire_block *event)
{
    uint32_t chain = read_chain(ledger, &slot->previous, event);
    if (chain == CHAIN_TOTAL)
        return "a malformed call chain";
    uint64_t size = MIN_OF(event->size, MAX_SIZE);
    if (event->event.kind == WIRE_POOL_ALLOC) {
        pool_add(&ledger->pool, event->address, size, chain);
    } else if (event->event.kind == WIRE_STACK) {
        add_stack(ledger, event->address, size, chain);
    } else if (event->event.kind == WIRE_MAP) {
        map(ledger, event->address, size, chain);
    } else {
        note_bad_free(ledger, event, chain);
    }
    rewind_birth_clocks(ledger);
    return NULL;
}

static void note_layers(struct timelines *timelines, const struct wire_layers *event)
{
    timelines_set_reading(timelines, READING_RECORDS, MIN_OF(event->records, MAX_SIZE));
    timelines_set_reading(timelines, READING_LARGE, MIN_OF(event->large, MAX_SIZE));
    timelines_set_reading(timelines, READING_FREE, MIN_OF(event->free, MAX_SIZE));
    timelines_set_reading(timelines, READING_RETURNED, MIN_OF(event->returned, MAX_SIZE));
}

/* The first few sentences tell enough. */
static const char *note_unseen(struct ledger *ledger, const struct wire_mark *event)
{
    if (!event_has_text(&event->event, event->name))
        return "a malformed sentence";
    char *lines = ledger->unseen;
    if (!strstr(lines, event->name) &&
        strlen(lines) + strlen(event->name) + 2 <= sizeof ledger->unseen)
        stpcpy(stpcpy(lines + strlen(lines), event->name), "\n");
    return NULL;
}

/* The program goes on after a scan on request, so a mark keeps the state that was scanned. */
static void end_scan(struct ledger *ledger, const struct wire_scan_end *event)
{
    if (!scans_end(&ledger->scans, &ledger->timelines.accounts[MEMORY_HEAP], event,
                   ledger->timelines.now) ||
        ledger->scans.latest.at_exit)
        return;
    char *name = format_text("scan-%" PRIu64, ledger->scans.completed);
    add_mark(ledger, name);
    free(name);
}

static __attribute__((noinline)) const char *apply_rare(struct ledger *ledger, struct slot *slot,
                                                        const void *event)
{
    const struct wire_value *value = event;
    const struct wire_range *range = event;
    const struct wire_mark *mark = event;
    switch (((const struct wire_event *)event)->kind) {
    case WIRE_POOL_ALLOC:
    case WIRE_MAP:
    case WIRE_STACK:
    case WIRE_BAD_FREE:
        return apply_block(ledger, slot, event);
    case WIRE_MODULE:
        return define_module(ledger, event);
    case WIRE_LOCATION:
        return define_location(ledger, event);
    case WIRE_NAMED:
        return define_named(ledger, event);
    case WIRE_UNSEEN:
        return note_unseen(ledger, event);
    case WIRE_CLOCK:
        advance_to(ledger, value->value);
        break;
    case WIRE_UNDO:
        undo(ledger, slot);
        break;
    case WIRE_UNMAP:
        unmap(ledger, slot, range);
        break;
    case WIRE_POOL_FREE:
        pool_release(&ledger->pool, value->value, 1, NULL);
        break;
    case WIRE_POOL_RELEASE:
        pool_release(&ledger->pool, range->address, range->size, NULL);
        break;
    case WIRE_STACK_END:
        end_stacks(ledger, value->value, 1);
        break;
    case WIRE_LAYERS:
        note_layers(&ledger->timelines, event);
        break;
    case WIRE_MARK:
        if (!event_has_text(event, mark->name))
            return "a malformed mark";
        add_mark(ledger, mark->name);
        break;
    case WIRE_SCAN_BEGIN:
        scans_begin(&ledger->scans, value->value);
        break;
    case WIRE_LOST:
        scans_add_lost(&ledger->scans, &ledger->timelines.accounts[MEMORY_HEAP], &ledger->blocks,
                       event);
        break;
    case WIRE_LOST_LINK:
        links_add(&ledger->scans.links, &ledger->blocks, event);
        break;
    case WIRE_SCAN_END:
        end_scan(ledger, event);
        break;
    default:
        return "an event of no known kind";
    }
    return NULL;
}

static inline const char *apply_event(struct ledger *ledger, struct slot *slot,
                                      const struct wire_event *event)
{
    unsigned kind = event->kind;
    if (kind == WIRE_ALLOC && event->bytes >= shortest[WIRE_ALLOC])
        return add_block(ledger, slot, (const struct wire_block *)event);
    if (kind == WIRE_FREE && event->bytes >= shortest[WIRE_FREE]) {
        free_block(ledger, slot, ((const struct wire_value *)event)->value);
        return NULL;
    }
    if (kind < COUNT_OF(shortest) && event->bytes < shortest[kind])
        return "an event that is too short";
    apply_queue(ledger);
    return apply_rare(ledger, slot, event);
}

static struct slot *slot_of(struct ledger *ledger, uint32_t index)
{
    while (ledger->slots.count <= index)
        *vector_add(&ledger->slots) = NULL;
    if (!ledger->slots.items[index])
        ledger->slots.items[index] = allocate_zeroed(1, sizeof(struct slot));
    return ledger->slots.items[index];
}

void forget_slots(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->slots.count; i++) {
        if (ledger->slots.items[i])
            vector_free(&ledger->slots.items[i]->unmapped.ranges);
        free(ledger->slots.items[i]);
    }
    vector_free(&ledger->slots);
}

/* Most of an event's cost is the cache miss in the block dictionary, so that is started early. An
 * address is the second word of both an allocation and a free; for other kinds it does no harm. */
static inline size_t prefetch(const struct ledger *ledger, const char *events, size_t ahead,
                              size_t bytes)
{
    if (ahead + sizeof(struct wire_value) <= bytes) {
        const struct wire_value *event = (const void *)(events + ahead);
        blocks_prefetch(&ledger->blocks, event->value);
        ahead += MAX_OF(event->event.bytes & ~7u, 8);
    }
    return ahead;
}

const char *apply_events(struct ledger *ledger, uint32_t index, const void *events, size_t bytes)
{
    if (index >= MAX_SLOTS || bytes % 8)
        return "a malformed batch";
    struct slot *slot = slot_of(ledger, index);
    const char *fault = NULL;
    size_t ahead = 0;
    for (int i = 0; i < PREFETCH_EVENTS; i++)
        ahead = prefetch(ledger, events, ahead, bytes);
    for (size_t done = 0; done < bytes && !fault;) {
        ahead = prefetch(ledger, events, ahead, bytes);
        const struct wire_event *event = (const void *)((const char *)events + done);
        bool fits = event->bytes != 0 && event->bytes % 8 == 0 && event->bytes <= bytes - done;
        fault = fits ? apply_event(ledger, slot, event) : "an event of an impossible length";
        done += event->bytes;
    }
    apply_queue(ledger);
    return fault;
}
