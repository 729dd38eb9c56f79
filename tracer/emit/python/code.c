/* One cache serves all threads without a lock, since an entry is a single word:
 *
 *   | 40 bits of the key's hash | location, 24 bits |
 *
 * The key holds a count of the code objects that have died at or near the same address, so the
 * entries of freed code no longer match. No field of a code object would do instead: its successor
 * often has its very name, at the very same address. */
#include "tracer/emit/python/code.h"

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/python/text.h"
#include "tracer/emit/unwind/site.h"

#define ENTRIES       (1U << 14)
#define DEATH_BITS    12
#define LOCATION_MASK ((UINT64_C(1) << 24) - 1)
#define NO_LOCATION   LOCATION_MASK
#define MIXER         UINT64_C(0x9e3779b97f4a7c15)

#define INSTRUCTION_BYTES 2

typedef void destructor(uintptr_t object);

static struct {
    _Atomic uint64_t entries[ENTRIES];
    _Atomic uint32_t deaths[1U << DEATH_BITS];
} * cache;

_Atomic uint32_t code_deaths;

static destructor *_Atomic destroy_code;

bool code_prepare(void)
{
    cache = own_memory_take(sizeof *cache);
    return cache != NULL;
}

static _Atomic uint32_t *deaths_near(uintptr_t code)
{
    return &cache->deaths[code * MIXER >> (64 - DEATH_BITS)];
}

/* The counts need no order of their own: malloc orders this before the address is used again. */
static void on_code_death(uintptr_t code)
{
    atomic_fetch_add_explicit(deaths_near(code), 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&code_deaths, 1, memory_order_relaxed);
    destroy_code(code);
}

/* The type comes from an object: an executable can hold a copy of the library's PyCode_Type. */
static void watch_deaths(uintptr_t code)
{
    destructor *_Atomic *slot = (void *)(word_at(code, OBJECT_TYPE) + TYPE_DEALLOC);
    destructor *found = atomic_load(slot), *first = NULL;
    /* Whoever has put a third destructor there goes on to ours. */
    if (found != on_code_death &&
        (atomic_compare_exchange_strong(&destroy_code, &first, found) || first == found))
        atomic_store(slot, on_code_death);
}

/* In bytes. False for a frame that is still being set up, or is one of the interpreter's own. */
static bool find_offset(uintptr_t frame, uintptr_t code, int *offset)
{
    const struct python_layout *layout = &interpreter.layout;
    if (interpreter.minor <= 10) {
        int index = int_at(frame, layout->frame_position);
        *offset = interpreter.minor == 9 ? index : index * INSTRUCTION_BYTES;
        return true;
    }
    uintptr_t bytes = word_at(frame, layout->frame_position) - (code + layout->code_bytes);
    *offset = (int)bytes;
    return bytes / INSTRUCTION_BYTES < word_at(code, OBJECT_LENGTH) &&
           *offset >= int_at(code, layout->code_first_traceable) * INSTRUCTION_BYTES;
}

static uint32_t line_of(uintptr_t code, int offset)
{
    int line = 0, unused;
    if (interpreter.place_at)
        interpreter.place_at(code, offset, &line, &unused, &unused, &unused);
    else
        line = interpreter.line_at(code, offset);
    return line > 0 ? (uint32_t)line : 0;
}

static bool runs_code(uintptr_t frame, uintptr_t code)
{
    unsigned owner = interpreter.layout.frame_owner;
    /* The first 3.11 releases still list a frame while they free its code: its count is 0. */
    return !(owner && byte_at(frame, owner) >= FIRST_ENTRY_OWNER) && code && word_at(code, 0) &&
           word_at(word_at(code, OBJECT_TYPE), TYPE_BYTES) == interpreter.layout.code_bytes;
}

static SLOW_PATH uint32_t learn(struct sender *sender, uintptr_t frame, uintptr_t code,
                                struct code_texts *texts)
{
    int offset;
    if (!runs_code(frame, code) || !find_offset(frame, code, &offset))
        return NO_LOCATION;
    watch_deaths(code);
    text_copy(texts->function, sizeof texts->function, word_at(code, interpreter.layout.code_name));
    text_copy(texts->file, sizeof texts->file, word_at(code, interpreter.layout.code_file));
    struct named_frame named = {WIRE_FRAME_PYTHON, texts->function, texts->file,
                                line_of(code, offset)};
    uint32_t location = named_location(sender, &named);
    return location < NO_LOCATION ? location : WIRE_LOCATION_CUT;
}

static uint64_t hash_of(uintptr_t code, uint64_t position)
{
    uint64_t deaths = atomic_load_explicit(deaths_near(code), memory_order_relaxed);
    uint64_t hash = (position + (deaths << 32 | named_generation) * MIXER) * MIXER;
    return (hash ^ hash >> 32) * MIXER;
}

uint32_t code_location(struct sender *sender, uintptr_t frame, uint64_t position,
                       struct code_texts *texts)
{
    uintptr_t code = word_at(frame, interpreter.layout.frame_code) & ~CODE_POINTER_TAGS;
    uint64_t hash = hash_of(code, position), tag = hash & ~LOCATION_MASK;
    /* A key has two places, so that two busy lines do not keep displacing each other. */
    _Atomic uint64_t *pair = &cache->entries[hash >> 8 & (ENTRIES - 2)];
    /* Acquire: the location was announced before its entry was stored. */
    uint64_t newer = atomic_load_explicit(&pair[0], memory_order_acquire), found = newer ^ tag;
    if (found > LOCATION_MASK)
        found = atomic_load_explicit(&pair[1], memory_order_acquire) ^ tag;
    if (unlikely(found > LOCATION_MASK)) {
        found = learn(sender, frame, code, texts);
        atomic_store_explicit(&pair[1], newer, memory_order_release);
        atomic_store_explicit(&pair[0], tag | found, memory_order_release);
    }
    return found == NO_LOCATION ? LOCATION_HIDDEN : (uint32_t)found;
}
