#include "tracer/accountant/stream.h"

#include <stdlib.h>
#include <string.h>

#include "libbfm/assert.h"

static void drop_applied(struct stream *stream)
{
    memmove(stream->data, stream->data + stream->head, stream->tail - stream->head);
    stream->tail -= stream->head;
    stream->head = 0;
}

unsigned char *stream_reserve(struct stream *stream, size_t bytes)
{
    ASSERT(stream->head % 8 == 0 && stream->head <= stream->tail);
    /* Every round starts at the front again, which is still in the cache. */
    if (stream->head > 0)
        drop_applied(stream);
    if (stream->capacity - stream->tail < bytes) {
        size_t capacity = 2 * (stream->tail + bytes);
        unsigned char *data = realloc(stream->data, capacity);
        if (!data)
            return NULL;
        stream->data = data;
        stream->capacity = capacity;
    }
    return stream->data + stream->tail;
}

void stream_commit(struct stream *stream, size_t bytes)
{
    ASSERT(bytes <= stream->capacity - stream->tail);
    stream->tail += bytes;
    stream->received += (uint32_t)bytes;
}

void stream_trim(struct stream *stream)
{
    if (stream->head != stream->tail)
        return;
    free(stream->data);
    stream->data = NULL;
    stream->head = stream->tail = stream->capacity = 0;
}
