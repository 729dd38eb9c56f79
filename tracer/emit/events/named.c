#include "tracer/emit/events/named.h"

#include <errno.h>
#include <string.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/unwind/site.h"

#define MOST_FUNCTION_BYTES 511
#define MOST_FILE_BYTES     1023

#define SHARE_OF_CODE (1u << 17)
#define SHARE_OF_TAGS (1u << 12)

/* Each table is four times the one before, and is begun when that is half full. None is copied. */
#define TABLES              6
#define CAPACITY_OF(number) ((size_t)1024 << 2 * (number))

_Static_assert((CAPACITY_OF(TABLES - 1) + CAPACITY_OF(TABLES - 2)) / 2 >
                   4 * (SHARE_OF_CODE + SHARE_OF_TAGS),
               "the tables hold two shares of every kind");

struct entry {
    _Atomic uint64_t hash;
    _Atomic uint32_t location; /* 0 until it is published */
};

static struct {
    struct entry *_Atomic tables[TABLES];
    _Atomic size_t entries;
    _Atomic uint32_t locations[WIRE_FRAME_KINDS];
} known;

uint32_t named_generation;

void named_reset(void)
{
    memset(&known, 0, sizeof known);
    named_generation++;
}

static uint32_t find(uint64_t hash)
{
    struct entry *table;
    for (size_t number = 0; number < TABLES && (table = atomic_load(&known.tables[number]));
         number++) {
        for (size_t index = (size_t)(hash >> 32);; index++) {
            struct entry *entry = &table[index & (CAPACITY_OF(number) - 1)];
            uint64_t found = atomic_load(&entry->hash);
            if (found == hash)
                return atomic_load(&entry->location);
            if (!found)
                break;
        }
    }
    return 0;
}

static struct entry *table_at(size_t number)
{
    struct entry *table = atomic_load(&known.tables[number]);
    if (!table) {
        struct entry *made = own_memory_take(CAPACITY_OF(number) * sizeof *made);
        atomic_compare_exchange_strong(&known.tables[number], &table, made);
    }
    return atomic_load(&known.tables[number]);
}

/* Without memory the frame is forgotten, and announced again. */
static void remember(uint64_t hash, uint32_t location)
{
    size_t number = 0;
    for (size_t before = atomic_fetch_add(&known.entries, 1);
         number < TABLES && before >= CAPACITY_OF(number) / 2; number++)
        before -= CAPACITY_OF(number) / 2;
    struct entry *table = number < TABLES ? table_at(number) : NULL;
    for (size_t index = (size_t)(hash >> 32); table; index++) {
        struct entry *entry = &table[index & (CAPACITY_OF(number) - 1)];
        uint64_t empty = 0;
        if (atomic_compare_exchange_strong(&entry->hash, &empty, hash)) {
            atomic_store(&entry->location, location);
            return;
        }
    }
}

static char *append_text(char *room, const char *text, size_t most)
{
    room = mempcpy(room, text, strnlen(text, most));
    *room = '\0';
    return room + 1;
}

/* Returns the bytes of the event. */
static size_t describe(struct wire_named *event, const struct named_frame *frame)
{
    *event = (struct wire_named){.kind = frame->kind, .line = frame->line};
    char *end = append_text(event->texts, frame->function, MOST_FUNCTION_BYTES);
    return (size_t)(append_text(end, frame->file, MOST_FILE_BYTES) - (char *)event);
}

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* The file's directories stay as they are: they tell a library from the user's code. */
static size_t drop_numbers(struct wire_named *event, size_t bytes)
{
    const char *file = event->texts + strlen(event->texts) + 1, *base_name = basename(file);
    char *to = event->texts;
    for (const char *from = to; from < (char *)event + bytes; from++) {
        if (!is_digit(*from) || (from >= file && from < base_name))
            *to++ = *from;
        else if (!is_digit(from[1]))
            *to++ = '#';
    }
    return (size_t)(to - (char *)event);
}

/* FNV-1a, and never 0. */
static uint64_t hash_of(const struct wire_named *event, size_t bytes)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = offsetof(struct wire_named, kind); i < bytes; i++)
        hash = (hash ^ ((const unsigned char *)event)[i]) * UINT64_C(0x100000001b3);
    return (hash ^ hash << 32) | 1;
}

/* 0 if the frame is new, and its kind has `most` locations already. */
static uint32_t find_or_announce(struct sender *sender, struct wire_named *event, size_t bytes,
                                 uint32_t most)
{
    uint64_t hash = hash_of(event, bytes);
    uint32_t location = find(hash);
    if (location || atomic_load(&known.locations[event->kind]) >= most)
        return location;
    atomic_fetch_add(&known.locations[event->kind], 1);
    location = event->id = location_take_id();
    sender_publish(sender, &event->event, WIRE_NAMED, bytes);
    /* Only now may another thread use the id. */
    remember(hash, location);
    return location;
}

uint32_t named_location(struct sender *sender, const struct named_frame *frame)
{
    ASSERT(frame->kind > WIRE_FRAME_NATIVE && frame->kind < WIRE_FRAME_KINDS);
    int saved_errno = errno;
    bool is_code = frame->kind == WIRE_FRAME_PYTHON || frame->kind == WIRE_FRAME_JIT;
    uint32_t share = is_code ? SHARE_OF_CODE : SHARE_OF_TAGS;
    struct wire_named *event =
        sender_reserve(sender, sizeof *event + MOST_FUNCTION_BYTES + MOST_FILE_BYTES + 2);
    size_t bytes = describe(event, frame);
    uint32_t location = find_or_announce(sender, event, bytes, share);
    if (!location)
        location = find_or_announce(sender, event, drop_numbers(event, bytes), 2 * share);
    if (!location) {
        bytes = describe(event, &(struct named_frame){frame->kind, WIRE_OTHER_NAMES, "", 0});
        location = find_or_announce(sender, event, bytes, UINT32_MAX);
    }
    errno = saved_errno;
    return location;
}
