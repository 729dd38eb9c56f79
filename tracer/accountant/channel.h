/* The accountant's end of the shared memory and the pipe of one image (see tracer/common/wire.h).
 * The program can scribble on all of the memory, so every index read from it is checked. */
#ifndef BFM_ACCOUNTANT_CHANNEL_H
#define BFM_ACCOUNTANT_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>

#include "tracer/common/wire.h"

#define CHANNEL_MAX_SLOTS (WIRE_SLOTS_IN_SEGMENT(WIRE_MAX_SEGMENTS) - WIRE_SLOTS_IN_SEGMENT(0))

struct channel {
    int id; /* of segment 0 */
    struct wire_control *control;
    struct wire_slot *segments[WIRE_MAX_SEGMENTS]; /* the first slot of each */
    uint32_t segment_count;
    bool misses_segment;
    uint32_t rung_at_miss; /* the doorbell, when that was first so */
    int pipe;              /* -1: none */
    size_t pipe_capacity;
};

/* Attaches segment 0, unless it has an accountant. Its version is for the caller to check. */
bool channel_attach(struct channel *channel, int id);
void channel_detach(struct channel *channel);

/* Makes this process the accountant whose death the image will notice. */
void channel_take_life(struct channel *channel);

/* Attaches the segments that the image has added. Sets errno on failure: EINVAL or EIDRM if
 * the segment may have gone with the image, and ENXIO if it is out of our reach. */
bool channel_follow_segments(struct channel *channel);

/* The slots that are both in use and attached, and one of them. */
uint32_t channel_slot_count(const struct channel *channel);
struct wire_slot *channel_slot(const struct channel *channel, uint32_t index);

/* Opens the pipe through `proc_directory`. If that fails, the image hands over through slots. */
void channel_open_pipe(struct channel *channel, int proc_directory);
void channel_grow_pipe(struct channel *channel);

/* Whether nobody else is attached, which means that the image has ended. */
bool channel_is_deserted(const struct channel *channel);

/* Sleeps until the doorbell differs from `rung`, for at most `timeout_ns`. */
void channel_wait(const struct channel *channel, uint32_t rung, uint64_t timeout_ns);

/* Tells the image to run on untraced, and releases every thread that waits for us. */
void channel_fail(struct channel *channel, const char *failure);

void futex_wake_all(_Atomic uint32_t *futex);
void futex_publish(_Atomic uint32_t *futex, uint32_t value);

#endif
