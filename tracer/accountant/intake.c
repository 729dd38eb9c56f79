/* The first half of a round: from the pipe and the slots into the streams. */
#include "tracer/accountant/intake.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "libbfm/assert.h"

_Static_assert(WIRE_NAMED < 32, "each kind has a KIND_BIT of its own");

#define OUT_OF_MEMORY "the accountant is out of memory: use a larger --interval"

static bool fail(struct intake *intake, const char *error)
{
    intake->error = error;
    return false;
}

static bool have_streams(struct intake *intake, uint32_t count)
{
    if (count <= intake->stream_count)
        return true;
    struct turn *turns = reallocarray(intake->turns, count, sizeof *turns);
    if (!turns)
        return fail(intake, OUT_OF_MEMORY);
    intake->turns = turns;
    struct stream *streams = reallocarray(intake->streams, count, sizeof *streams);
    if (!streams)
        return fail(intake, OUT_OF_MEMORY);
    memset(streams + intake->stream_count, 0, (count - intake->stream_count) * sizeof *streams);
    intake->streams = streams;
    intake->stream_count = count;
    return true;
}

static bool take_packet(struct intake *intake, const struct wire_packet *packet,
                        const unsigned char *payload)
{
    if (!have_streams(intake, packet->slot + 1))
        return false;
    struct stream *stream = &intake->streams[packet->slot];
    if (stream_distance(stream, packet->offset) > 0)
        return fail(intake, INTAKE_DAMAGED);
    uint32_t known = stream->received - packet->offset;
    if (known >= packet->bytes)
        return true;
    unsigned char *room = stream_reserve(stream, packet->bytes - known);
    if (!room)
        return fail(intake, OUT_OF_MEMORY);
    memcpy(room, payload + known, packet->bytes - known);
    stream_commit(stream, packet->bytes - known);
    return true;
}

static bool take_buffered_packets(struct intake *intake)
{
    const unsigned char *next = intake->buffer;
    struct wire_packet packet;
    while (intake->buffered >= sizeof packet) {
        memcpy(&packet, next, sizeof packet);
        if (packet.slot >= CHANNEL_MAX_SLOTS || packet.bytes > WIRE_PACKET_BYTES - sizeof packet)
            return fail(intake, INTAKE_DAMAGED);
        size_t whole = sizeof packet + packet.bytes;
        if (intake->buffered < whole)
            break;
        if (!take_packet(intake, &packet, next + sizeof packet))
            return false;
        next += whole;
        intake->buffered -= whole;
    }
    ASSERT(intake->buffered < WIRE_PACKET_BYTES);
    memmove(intake->buffer, next, intake->buffered);
    return true;
}

/* Takes what the pipe holds now and no more, or a fast writer would make the round endless. */
static bool drain_pipe(struct intake *intake, int pipe)
{
    int waiting = 0;
    if (pipe < 0 || ioctl(pipe, FIONREAD, &waiting) != 0)
        return true;
    for (size_t left = (size_t)waiting; left > 0;) {
        size_t room = sizeof intake->buffer - intake->buffered;
        ssize_t got = read(pipe, intake->buffer + intake->buffered, left < room ? left : room);
        if (got <= 0)
            return fail(intake, "the program reads from the tracer's pipe");
        left -= (size_t)got;
        intake->buffered += (size_t)got;
        intake->piped_bytes += (size_t)got;
        if (!take_buffered_packets(intake))
            return false;
    }
    return true;
}

/* False if the thread has sent its batch since the pipe was drained, or on an error. */
static bool copy_batch(struct intake *intake, struct stream *stream, struct wire_slot *slot)
{
    uint32_t start = atomic_load(&slot->start);
    /* Acquires the events before it. */
    uint32_t written = atomic_load_explicit(&slot->written, memory_order_acquire);
    int32_t fresh = stream_distance(stream, written);
    if (fresh <= 0)
        return true;
    if (stream_distance(stream, start) > 0)
        return false;
    uint32_t known = stream->received - start;
    if (known > WIRE_BATCH_BYTES || (uint32_t)fresh > WIRE_BATCH_BYTES - known)
        return atomic_load(&slot->start) == start && fail(intake, INTAKE_DAMAGED);

    unsigned char *room = stream_reserve(stream, (size_t)fresh);
    if (!room)
        return fail(intake, OUT_OF_MEMORY);
    memcpy(room, slot->batch + known, (size_t)fresh);
    /* Keeps the copy ahead of the check that vouches for it. */
    atomic_thread_fence(memory_order_acquire);
    if (atomic_load(&slot->start) != start)
        return false;
    stream_commit(stream, (size_t)fresh);
    return true;
}

static void acknowledge(struct stream *stream, struct wire_slot *slot)
{
    if (stream->acknowledged == stream->received)
        return;
    stream->acknowledged = stream->received;
    /* Both sequentially consistent: the thread sets `waiting`, and then reads `collected`. */
    atomic_store(&slot->collected, stream->received);
    if (atomic_load(&slot->waiting))
        futex_wake_all(&slot->collected);
}

bool intake_collect(struct intake *intake, const struct channel *channel)
{
    ASSERT(intake->turn_count == 0 || intake->error); /* the last round was completed */
    intake->piped_bytes = 0;
    intake->horizon = atomic_load(&channel->control->sequence);
    uint32_t slots = channel_slot_count(channel);
    if (!have_streams(intake, slots) || !drain_pipe(intake, channel->pipe))
        return false;

    /* A batch that slips away was sent after the horizon was read. So whatever its thread had
     * published by then is in the pipe now, and one more draining is enough. */
    bool slipped = false;
    for (uint32_t index = 0; index < slots; index++) {
        struct wire_slot *slot = channel_slot(channel, index);
        slipped |= !copy_batch(intake, &intake->streams[index], slot);
        acknowledge(&intake->streams[index], slot);
    }
    if (intake->error || (slipped && !drain_pipe(intake, channel->pipe)))
        return false;

    intake->unsettled = atomic_load(&channel->control->sequence) - intake->horizon;
    intake_begin_merge(intake);
    return !intake->error;
}

void intake_trim(struct intake *intake)
{
    for (uint32_t index = 0; index < intake->stream_count; index++)
        stream_trim(&intake->streams[index]);
}

void intake_reset(struct intake *intake)
{
    for (uint32_t index = 0; index < intake->stream_count; index++)
        free(intake->streams[index].data);
    free(intake->streams);
    free(intake->turns);
    memset(intake, 0, offsetof(struct intake, buffer));
}
