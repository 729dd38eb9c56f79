/* Plays a traced process to a ledger, for tests and benchmarks.
 *
 * Location n has the address n and no module, so a chain can be found again in the trace. */
#ifndef BFM_TESTS_FEED_H
#define BFM_TESTS_FEED_H

#include "tracer/ledger/ledger.h"

#define FEED_START_NS UINT64_C(1000000000)
#define FEED_PID      4242
#define KIB           UINT64_C(1024)
#define MIB           (KIB * KIB)
#define MILLISECOND   UINT64_C(1000)
#define SECOND        (1000 * MILLISECOND)

struct feed {
    struct ledger *ledger;
    uint64_t now; /* microseconds since the start */
    uint32_t slot;
    uint32_t locations;
    uint32_t chain[WIRE_MAX_DEPTH], depth;
    size_t bytes;
    _Alignas(8) unsigned char batch[WIRE_BATCH_BYTES];
};

struct image feed_image(const char *directory, enum wire_mode mode);
struct feed *feed_open(const struct image *image);
void feed_close(struct feed *feed);

/* Adds an event, zeroed but for its header, for the caller to fill in. */
void *feed_event(struct feed *feed, enum wire_kind kind, size_t bytes);
void feed_value(struct feed *feed, enum wire_kind kind, uint64_t value);
void feed_range(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size);
void feed_chain(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size,
                const uint32_t *chain, uint32_t depth);

/* The chain is location 1, and then location `site`. */
void feed_block(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size,
                uint32_t site);
void feed_alloc(struct feed *feed, uint64_t address, uint64_t size, uint32_t site);
void feed_free(struct feed *feed, uint64_t address);
void feed_mark(struct feed *feed, const char *name);
void feed_wait(struct feed *feed, uint64_t microseconds);
uint64_t feed_now_ns(const struct feed *feed);

/* These end the process with the ledger's message if it fails. */
void feed_send(struct feed *feed);
void feed_flush(struct feed *feed);
void feed_finish(struct feed *feed);

const char *feed_path(const struct feed *feed);

#endif
