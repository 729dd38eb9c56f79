/* Named frames: those that the process knows by name, and not by an address in a module. Each
 * distinct one becomes a location, whose id goes into a chain like any other. Nothing here takes a
 * lock. */
#ifndef BFM_EMIT_NAMED_H
#define BFM_EMIT_NAMED_H

#include "tracer/emit/events/sender.h"

struct named_frame {
    enum wire_frame_kind kind;
    const char *function, *file; /* either may be empty; long ones are cut */
    uint32_t line;               /* 0: unknown */
};

/* Announces the frame through `sender` unless it is known. This hashes the texts, so a caller on a
 * hot path keeps the id. Preserves errno.
 *
 * A program can make up millions of names. Once a kind has used up its share of locations, a new
 * name has # for each number in it. Once those have used up another, it is "[others]". */
uint32_t named_location(struct sender *sender, const struct named_frame *frame);

/* An id that was kept holds for as long as this is unchanged. It is never 0 in a traced process. */
extern uint32_t named_generation;

/* At the start, and in a forked child. Only for a process with one thread. */
void named_reset(void);

#endif
