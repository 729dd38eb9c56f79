/* The inside of a ledger.
 *
 *   events.c ─► accounts/ (who holds what) ─► timelines/ (what to remember) ─► writer/ (the file)
 *
 * Only the files beside this one include it. */
#ifndef BFM_LEDGER_STATE_H
#define BFM_LEDGER_STATE_H

#include "tracer/ledger/accounts/residency.h"
#include "tracer/ledger/accounts/scan.h"
#include "tracer/ledger/timelines/marks.h"
#include "tracer/ledger/timelines/timelines.h"
#include "tracer/ledger/writer/writer.h"
#include "tracer/symbols/perf_map.h"

/* What a stream of events refers back to. */
struct slot {
    enum wire_kind undoable; /* WIRE_FREE, WIRE_UNMAP or 0 */
    struct freed_block freed;
    struct range_list unmapped;
    struct previous_chain previous;
};

/* The catalog's ids by the traced process's. */
struct translation {
    SPARSE(uint32_t) ids;
    uint32_t defined;
};

/* A location in no module. */
struct jit_site {
    uint64_t address;
    uint32_t id;             /* the traced process's */
    struct code_piece piece; /* by which it was last named */
};

struct jit_code {
    struct perf_map map;
    VECTOR(struct jit_site) sites;
    bool has_news;    /* lines that the sites have not been compared with */
    uint64_t next_ns; /* when to look for more */
};

struct ledger {
    struct trace_identity identity;
    VECTOR(struct slot *) slots;
    struct translation modules, locations;
    struct catalog catalog;
    struct jit_code jit_code;

    struct chains chains;
    struct allocators allocators;
    struct blocks blocks;
    struct update queue[64]; /* for the heap's accounts; empty between runs of events */
    size_t queued;
    struct ranges mappings, pool, stacks;
    struct range_list ended; /* for use within one call */
    struct residency residency;
    struct ages ages[BLOCK_KINDS];
    struct census census;
    struct timelines timelines;
    struct marks marks;
    struct scans scans;
    struct bad_frees bad_frees;
    char unseen[512]; /* sentences, one a line */
    uint64_t rss_peak_bytes;
    struct memory_limits limits;
    bool has_ended;
    struct ending ending;

    struct trace_writer writer;

    bool is_broken; /* memory ran out in the middle of a change */
    char error[512];
};

/* These return NULL, or what is wrong with the first bad event. */
const char *define_module(struct ledger *ledger, const struct wire_module *event);
const char *define_location(struct ledger *ledger, const struct wire_location *event);
const char *define_named(struct ledger *ledger, const struct wire_named *event);
const char *apply_events(struct ledger *ledger, uint32_t slot, const void *events, size_t bytes);

void end_stacks(struct ledger *ledger, uint64_t start, uint64_t size);
void forget_slots(struct ledger *ledger);

/* jit_code.c. The first returns the catalog's location. The next two bring the names up to date:
 * at once, and now and then. */
uint32_t jit_code_add(struct ledger *ledger, uint32_t id, uint64_t address);
void jit_code_update(struct ledger *ledger);
void jit_code_follow(struct ledger *ledger);
void jit_code_free(struct jit_code *code);

/* census.c. The first renumbers the births of each kind of memory whose clock is running out. */
void rewind_birth_clocks(struct ledger *ledger);
void take_census(struct ledger *ledger);
bool census_is_affordable(const struct ledger *ledger);

/* Takes one for the trace, if that is due. */
void publish_census(struct ledger *ledger);

/* Whether `text` ends inside its event. */
static inline bool event_has_text(const struct wire_event *event, const char *text)
{
    return memchr(text, 0, (size_t)((const char *)event + event->bytes - text)) != NULL;
}

static inline void advance_to(struct ledger *ledger, uint64_t now_ns)
{
    if (now_ns <= ledger->identity.image.start_ns)
        return;
    uint64_t tick = ledger->timelines.now / TICK_MICROSECONDS;
    timelines_advance(&ledger->timelines, (now_ns - ledger->identity.image.start_ns) / 1000);
    if (ledger->timelines.now / TICK_MICROSECONDS != tick)
        rewind_birth_clocks(ledger);
}

static inline void add_mark(struct ledger *ledger, const char *name)
{
    timelines_close_step(&ledger->timelines);
    marks_add(&ledger->marks, ledger->timelines.accounts, ledger->timelines.now, name);
}

#endif
