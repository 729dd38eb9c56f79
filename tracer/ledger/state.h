/* The inside of a ledger.
 *
 *   events.c ─► books/ (who holds what) ─► record/ (what to remember) ─► trace/ (the file)
 *           └─► symbols/ (modules, locations and their names) ────────────┘
 */
#ifndef BFM_LEDGER_STATE_H
#define BFM_LEDGER_STATE_H

#include "tracer/ledger/accounts/ranges.h"
#include "tracer/ledger/accounts/scan.h"
#include "tracer/ledger/ledger.h"
#include "tracer/ledger/timelines/marks.h"
#include "tracer/ledger/timelines/recorder.h"
#include "tracer/ledger/writer/edition.h"

struct identity {
    struct image image; /* with texts of its own */
    char *stem;         /* the trace's path, less a number and the extension */
    uint64_t start_unix_us;
    bool is_forked;
    uint64_t inherited_bytes;
};

/* What a stream of events refers back to. */
struct slot {
    enum wire_kind undoable; /* WIRE_FREE, WIRE_UNMAP or 0 */
    struct freed_block freed;
    struct range_list unmapped;
    struct stack stack;
};

/* The catalog's ids by the traced process's. */
struct translation {
    SPARSE(uint32_t) ids;
    uint32_t defined;
};

struct bad_free {
    uint64_t time, address;
    bool is_invalid;
    uint32_t chain;
    struct block block; /* all zeros if it is not known */
};

struct ledger {
    struct identity identity;
    VECTOR(struct slot *) slots;
    struct translation modules, locations;
    struct catalog catalog;

    struct chains chains;
    struct blocks blocks;
    struct posting queue[64]; /* for the heap's book; empty between runs of events */
    size_t queued;
    struct ranges mappings, pool;
    struct recorder recorder;
    struct marks marks;
    struct scans scans;
    VECTOR(struct bad_free) bad_frees;
    uint64_t bad_free_count;
    uint64_t rss_peak_bytes;
    bool has_ended;
    struct ending ending;

    struct edition edition;
    struct edition draft;   /* of its successor */
    uint64_t least_written; /* 0 unless the budget keeps smaller chains out of the file */

    bool is_broken; /* memory ran out in the middle of a change */
    char error[512];
};

void identity_init(struct identity *identity, const struct image *image);
void identity_free(struct identity *identity);

/* These return NULL, or what is wrong with the first bad event. */
const char *define_module(struct ledger *ledger, const struct wire_module *event);
const char *define_location(struct ledger *ledger, const struct wire_location *event);
const char *apply_events(struct ledger *ledger, uint32_t slot, const void *events, size_t bytes);

void forget_slots(struct ledger *ledger);

/* Whether `text` ends inside its event. */
static inline bool event_has_text(const struct wire_event *event, const char *text)
{
    return memchr(text, 0, (size_t)((const char *)event + event->bytes - text)) != NULL;
}

static inline void advance_to(struct ledger *ledger, uint64_t now_ns)
{
    if (now_ns > ledger->identity.image.start_ns)
        recorder_advance(&ledger->recorder, (now_ns - ledger->identity.image.start_ns) / 1000);
}

static inline void add_mark(struct ledger *ledger, const char *name)
{
    recorder_close_bucket(&ledger->recorder);
    marks_add(&ledger->marks, ledger->recorder.books, ledger->recorder.now, name);
}

#endif
