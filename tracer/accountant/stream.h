/* One slot's stream of events, put together from pieces that may overlap.
 *
 *   data: [ applied │ waiting for its turn, perhaps ending inside an event │ spare ]
 *                  head                                                  tail    capacity */
#ifndef BFM_ACCOUNTANT_STREAM_H
#define BFM_ACCOUNTANT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct stream {
    unsigned char *data;
    size_t head; /* always at an event, and so a multiple of 8 */
    size_t tail;
    size_t capacity;
    uint32_t received;     /* the stream offset of `tail` */
    uint32_t acknowledged; /* what the slot was last told of that */
};

/* Room for `bytes` at the tail, or NULL if memory is short. What waits may move. */
unsigned char *stream_reserve(struct stream *stream, size_t bytes);

/* Adds what was written to that room. */
void stream_commit(struct stream *stream, size_t bytes);

/* Gives back the memory of a stream in which nothing waits. */
void stream_trim(struct stream *stream);

/* How far `offset` lies beyond what has been received; negative if it lies before. */
static inline int32_t stream_distance(const struct stream *stream, uint32_t offset)
{
    return (int32_t)(offset - stream->received);
}

#endif
