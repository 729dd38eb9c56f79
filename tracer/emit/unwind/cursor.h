/* A bounds-checked reader of DWARF's encodings. A read past the end gives 0 and marks the cursor as
 * failed, so a parser checks once, when it is done. */
#ifndef BFM_UNWIND_CURSOR_H
#define BFM_UNWIND_CURSOR_H

#include "tracer/emit/base/address_range.h"

struct dwarf_cursor {
    uintptr_t at;
    uintptr_t end;
    bool failed;
};

static inline struct dwarf_cursor cursor_in(struct address_range range, uintptr_t address)
{
    if (!range_holds(range, address, 0))
        return (struct dwarf_cursor){.failed = true};
    return (struct dwarf_cursor){address, range.end, false};
}

static inline bool cursor_has_more(const struct dwarf_cursor *cursor)
{
    return !cursor->failed && cursor->at < cursor->end;
}

/* Splits off the next `bytes`. */
static inline struct dwarf_cursor cursor_take(struct dwarf_cursor *cursor, uint64_t bytes)
{
    if (cursor->failed || bytes > cursor->end - cursor->at) {
        cursor->failed = true;
        return *cursor;
    }
    struct dwarf_cursor part = {cursor->at, cursor->at + (uintptr_t)bytes, false};
    cursor->at = part.end;
    return part;
}

/* Little-endian, like every processor that the tracer runs on. */
static inline uint64_t cursor_unsigned(struct dwarf_cursor *cursor, unsigned bytes)
{
    struct dwarf_cursor part = cursor_take(cursor, bytes);
    uint64_t value = 0;
    for (unsigned i = 0; i < bytes && !part.failed; i++)
        value |= (uint64_t)((const unsigned char *)part.at)[i] << (8 * i);
    return value;
}

static inline uint8_t cursor_byte(struct dwarf_cursor *cursor)
{
    return (uint8_t)cursor_unsigned(cursor, 1);
}

static inline uint64_t cursor_leb128(struct dwarf_cursor *cursor, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
        uint8_t byte = cursor_byte(cursor);
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (!(byte & 0x80))
            return is_signed && (byte & 0x40) ? value | UINT64_MAX << (shift + 7) : value;
    }
    cursor->failed = true;
    return 0;
}

static inline uint64_t cursor_uleb(struct dwarf_cursor *cursor)
{
    return cursor_leb128(cursor, false);
}

/* In two's complement, so that arithmetic on damaged input wraps instead of overflowing. */
static inline uint64_t cursor_sleb(struct dwarf_cursor *cursor)
{
    return cursor_leb128(cursor, true);
}

#endif
