/* The pipe to the accountant: the tracer's only descriptor. */
#ifndef BFM_EMIT_PIPE_H
#define BFM_EMIT_PIPE_H

#include <stdbool.h>

#include "tracer/common/wire.h"

/* Where a packet is put together, as a stack may be too small for it. */
struct pipe_packet {
    struct wire_packet header;
    unsigned char payload[WIRE_PACKET_BYTES - sizeof(struct wire_packet)];
};

/* Makes a pipe, and names it in `control`. Tracing works
 * without one, if more slowly. Only for a process with one thread. */
void pipe_open(struct wire_control *control);
void pipe_close(void);

/* Returns once the accountant is sure to get the slot's batch, which can then be overwritten, or
 * once the tracing has ended. */
void pipe_send_batch(struct wire_control *control, struct wire_slot *slot, uint32_t slot_number,
                     struct pipe_packet *room);

/* The program is about to use these descriptors. If ours is among them, closes it as soon as no
 * thread is writing to it. */
void pipe_surrender(unsigned first, unsigned last);

#endif
