/* The ledger turns one process image's ordered events into its trace. It knows nothing of pipes,
 * shared memory or sockets, so tests and benchmarks can feed it directly.
 *
 * Times are CLOCK_MONOTONIC nanoseconds; one that lies in the past counts as the present. The
 * ledger starts no thread, since the accountant forks. */
#ifndef BFM_LEDGER_H
#define BFM_LEDGER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tracer/common/image.h"

struct survey;

/* What `bfm run` tells the user. The strings live as long as the ledger. */
struct outcome {
    const char *path; /* NULL while there is no trace */
    uint64_t peak_bytes;
    uint64_t peak_after_ns;
    uint64_t end_bytes, end_blocks;
    uint64_t resident_peak_bytes;
    uint64_t bad_frees;
    uint64_t scans; /* completed so far; the figures below are from the latest */
    uint64_t lost_bytes;
    bool was_scanned_at_end, was_unasked;
    enum wire_obstacle unscanned;
};

struct ledger;

/* Copies all that it keeps of the image. */
struct ledger *ledger_create(const struct image *image);
void ledger_destroy(struct ledger *ledger);

/* Applies `bytes` of consecutive whole events of one slot, 8-byte aligned, of any kind but
 * WIRE_FORK. The program can have scribbled on them: a malformed event is an error, never a crash.
 */
bool ledger_apply(struct ledger *ledger, uint32_t slot, const void *events, size_t bytes);

void ledger_note_rss(struct ledger *ledger, uint64_t now_ns, uint64_t rss_bytes);

/* Before events: the RSS, read after they were collected, and the most that it can have been since
 * the last such reading. */
void ledger_expect_rss(struct ledger *ledger, uint64_t rss_bytes, uint64_t bound_bytes);

/* A survey taken after the events so far. */
void ledger_note_survey(struct ledger *ledger, uint64_t now_ns, const struct survey *survey);

void ledger_note_limits(struct ledger *ledger, struct memory_limits limits);
void ledger_note_mark(struct ledger *ledger, uint64_t now_ns, const char *name);
void ledger_note_paused(struct ledger *ledger, uint64_t now_ns, bool paused);

/* Appends what has changed, up to `now_ns`, to the trace. The first call creates the file. */
bool ledger_flush(struct ledger *ledger, uint64_t now_ns);

/* Completes the trace, and creates it first if need be. */
bool ledger_finish(struct ledger *ledger, uint64_t now_ns, const struct ending *ending);

/* In a forked accountant: lets go of the parent's trace, untouched, and becomes the ledger of
 * `child`, whose history begins with the live blocks. Slots start anew; locations stay defined. */
void ledger_inherit(struct ledger *ledger, const struct image *child);

/* Whether a heap chain has live samples from three periods other than the first. The answer is at
 * most a period old, unless the heap is too large for that to take under 2% of a core. */
bool ledger_has_suspect(struct ledger *ledger, uint64_t now_ns);
/* The same at the latest census, which costs nothing. */
bool ledger_had_suspect(const struct ledger *ledger);

struct outcome ledger_outcome(const struct ledger *ledger);

/* After a call has returned false: one line, with the remedy. */
const char *ledger_error(const struct ledger *ledger);

#endif
