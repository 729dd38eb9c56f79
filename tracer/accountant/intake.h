/* Gathers an image's events from its slots and its pipe, and hands them out in order.
 *
 * A round is one intake_collect, and then intake_next until that gives nothing. It yields every
 * event that was published before it began. A zeroed intake is ready for use. */
#ifndef BFM_ACCOUNTANT_INTAKE_H
#define BFM_ACCOUNTANT_INTAKE_H

#include "tracer/accountant/channel.h"
#include "tracer/accountant/stream.h"

#define INTAKE_READ_BYTES (16 * WIRE_PACKET_BYTES)
#define INTAKE_DAMAGED    "the program has overwritten the tracer's events: look for a wild write"

#define KIND_BIT(kind) (UINT32_C(1) << ((kind) % 32))

/* Consecutive whole events of one slot, valid until the next collection. A WIRE_FORK is alone. */
struct event_run {
    uint32_t slot;
    uint32_t kinds; /* the KIND_BIT of each */
    const void *events;
    size_t bytes;
};

/* A stream whose first event is due. */
struct turn {
    uint32_t age; /* of that event: how many numbers were taken from it to the horizon */
    uint32_t slot;
};

struct intake {
    struct stream *streams;
    uint32_t stream_count;

    /* The `unsettled` events numbered from `horizon` on came during the collection. What they
     * depend on may have been missed, so they wait for the next round. */
    uint32_t horizon;
    uint32_t unsettled;
    struct turn *turns; /* a binary heap, oldest first */
    uint32_t turn_count;

    size_t piped_bytes; /* in this round */
    const char *error;  /* once set, the intake is of no further use */

    size_t buffered; /* the start of a packet, left over from the last read */
    unsigned char buffer[INTAKE_READ_BYTES];
};

bool intake_collect(struct intake *intake, const struct channel *channel);

/* False at the end of the round, or with `error` set. */
bool intake_next(struct intake *intake, struct event_run *run);

/* Gives back the memory that a burst has left unused. */
void intake_trim(struct intake *intake);

/* Frees everything, and leaves the intake ready for another channel. */
void intake_reset(struct intake *intake);

/* Queues the streams for intake_next. The last step of intake_collect. */
void intake_begin_merge(struct intake *intake);

#endif
