#include "tests/tracer/accountant/writer.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/sockets.h"

static void *zeroed(size_t bytes)
{
    void *memory = aligned_alloc(64, (bytes + 63) / 64 * 64);
    if (!memory)
        abort();
    return memset(memory, 0, bytes);
}

struct writer *writer_create(void)
{
    struct writer *writer = zeroed(sizeof *writer);
    struct channel *channel = &writer->channel;
    channel->control = zeroed(sizeof *channel->control);
    channel->control->slot_count = WRITER_SLOTS;
    channel->segment_count = 2;
    for (uint32_t i = 0; i < channel->segment_count; i++)
        channel->segments[i] = zeroed(WIRE_SLOTS_IN_SEGMENT(i) * sizeof(struct wire_slot));
    int ends[2];
    if (pipe(ends) != 0 || fcntl(ends[0], F_SETFL, O_NONBLOCK) != 0)
        abort();
    channel->pipe = ends[0];
    writer->pipe = ends[1];
    return writer;
}

void writer_destroy(struct writer *writer)
{
    intake_reset(&writer->intake);
    close_descriptor(&writer->pipe);
    close_descriptor(&writer->channel.pipe);
    for (uint32_t i = 0; i < writer->channel.segment_count; i++)
        free(writer->channel.segments[i]);
    free(writer->channel.control);
    free(writer);
}

uint32_t writer_take_number(struct writer *writer)
{
    return atomic_fetch_add(&writer->channel.control->sequence, 1);
}

void writer_send(struct writer *writer, uint32_t index)
{
    struct wire_slot *slot = channel_slot(&writer->channel, index);
    struct {
        struct wire_packet header;
        unsigned char payload[WIRE_PACKET_BYTES - sizeof(struct wire_packet)];
    } packet;
    for (uint32_t offset = slot->start; writer->pipe >= 0 && offset != slot->written;) {
        uint32_t left = slot->written - offset;
        uint32_t bytes = left < sizeof packet.payload ? left : sizeof packet.payload;
        packet.header = (struct wire_packet){index, offset, bytes, 0};
        memcpy(packet.payload, slot->batch + (offset - slot->start), bytes);
        if (write(writer->pipe, &packet, sizeof packet.header + bytes) < 0)
            abort();
        offset += bytes;
    }
    while (writer->pipe < 0 && slot->collected != slot->written)
        sched_yield();
    slot->start = slot->written;
}

void writer_put(struct writer *writer, uint32_t index, struct wire_event event, uint64_t value)
{
    struct wire_slot *slot = channel_slot(&writer->channel, index);
    if (slot->written - slot->start + event.bytes > WIRE_BATCH_BYTES)
        writer_send(writer, index);
    struct wire_value whole = {event, value};
    memcpy(slot->batch + (slot->written - slot->start), &whole, sizeof whole);
    slot->written += event.bytes;
}

void writer_emit(struct writer *writer, uint32_t slot, uint64_t value)
{
    struct wire_event event = {WIRE_FREE, sizeof(struct wire_value), writer_take_number(writer)};
    writer_put(writer, slot, event, value);
}
