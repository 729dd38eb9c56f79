#include "tests/tracer/ledger/feed.h"

#include <stdio.h>
#include <string.h>

#include "tracer/common/containers/memory.h"

struct image feed_image(const char *directory, enum wire_mode mode)
{
    static const char command_line[] = "app\0--fast";
    return (struct image){.pid = FEED_PID,
                          .parent_pid = 1,
                          .program = "app",
                          .executable = "/opt/app",
                          .command_line = command_line,
                          .command_line_bytes = sizeof command_line,
                          .host = "node",
                          .rank = -1,
                          .mode = mode,
                          .interval = 8 * KIB,
                          .start_ns = FEED_START_NS,
                          .directory = directory,
                          .max_trace_bytes = 64 * MIB,
                          .is_surveyed = true};
}

struct feed *feed_open(const struct image *image)
{
    struct feed *feed = allocate_zeroed(1, sizeof *feed);
    feed->ledger = ledger_create(image);
    return feed;
}

void feed_close(struct feed *feed)
{
    ledger_destroy(feed->ledger);
    free(feed);
}

static void require(const struct feed *feed, bool succeeded)
{
    if (succeeded)
        return;
    (void)fprintf(stderr, "the ledger failed: %s\n", ledger_error(feed->ledger));
    exit(1);
}

void feed_send(struct feed *feed)
{
    require(feed, ledger_apply(feed->ledger, feed->slot, feed->batch, feed->bytes));
    feed->bytes = 0;
}

void *feed_event(struct feed *feed, enum wire_kind kind, size_t bytes)
{
    bytes = (bytes + 7) & ~(size_t)7;
    if (feed->bytes + bytes > sizeof feed->batch)
        feed_send(feed);
    struct wire_event *event = memset(feed->batch + feed->bytes, 0, bytes);
    *event = (struct wire_event){.kind = kind, .bytes = (uint16_t)bytes};
    feed->bytes += bytes;
    return event;
}

void feed_value(struct feed *feed, enum wire_kind kind, uint64_t value)
{
    struct wire_value *event = feed_event(feed, kind, sizeof *event);
    event->value = value;
}

void feed_range(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size)
{
    struct wire_range *event = feed_event(feed, kind, sizeof *event);
    event->address = address;
    event->size = size;
}

static void define_up_to(struct feed *feed, uint32_t location)
{
    while (feed->locations < location) {
        struct wire_location *event = feed_event(feed, WIRE_LOCATION, sizeof *event);
        event->address = event->id = ++feed->locations;
    }
}

void feed_chain(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size,
                const uint32_t *chain, uint32_t depth)
{
    uint32_t kept = 0;
    while (kept < depth && kept < feed->depth && chain[kept] == feed->chain[kept])
        kept++;
    for (uint32_t i = kept; i < depth; i++)
        define_up_to(feed, chain[i]);
    struct wire_block *event = feed_event(
        feed, kind, offsetof(struct wire_block, frames) + (depth - kept) * sizeof *chain);
    event->address = address;
    event->size = size;
    event->kept = (uint16_t)kept;
    event->fresh = (uint16_t)(depth - kept);
    for (uint32_t i = kept; i < depth; i++)
        event->frames[i - kept] = feed->chain[i] = chain[i];
    feed->depth = depth;
}

void feed_block(struct feed *feed, enum wire_kind kind, uint64_t address, uint64_t size,
                uint32_t site)
{
    feed_chain(feed, kind, address, size, (const uint32_t[]){1, site}, 2);
}

void feed_alloc(struct feed *feed, uint64_t address, uint64_t size, uint32_t site)
{
    feed_block(feed, WIRE_ALLOC, address, size, site);
}

void feed_free(struct feed *feed, uint64_t address)
{
    feed_value(feed, WIRE_FREE, address);
}

void feed_mark(struct feed *feed, const char *name)
{
    struct wire_mark *event = feed_event(feed, WIRE_MARK, sizeof *event + strlen(name) + 1);
    memcpy(event->name, name, strlen(name) + 1);
}

uint64_t feed_now_ns(const struct feed *feed)
{
    return FEED_START_NS + 1000 * feed->now;
}

void feed_wait(struct feed *feed, uint64_t microseconds)
{
    feed->now += microseconds;
    feed_value(feed, WIRE_CLOCK, feed_now_ns(feed));
}

void feed_flush(struct feed *feed)
{
    feed_send(feed);
    require(feed, ledger_flush(feed->ledger, feed_now_ns(feed)));
}

void feed_finish(struct feed *feed)
{
    feed_send(feed);
    require(feed, ledger_finish(feed->ledger, feed_now_ns(feed), &(struct ending){0}));
}

const char *feed_path(const struct feed *feed)
{
    return ledger_outcome(feed->ledger).path;
}
