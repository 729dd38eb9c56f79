#include "tracer/emit/python/text.h"

#include "tracer/emit/python/interpreter.h"

#define LONGEST_CHARACTER 4

/* Python spells the bytes of a file name that are not UTF-8 as these. */
#define FIRST_ESCAPE 0xdc80
#define LAST_ESCAPE  0xdcff

static char *append_character(char *room, uint32_t character)
{
    if (character < 0x80 || (character >= FIRST_ESCAPE && character <= LAST_ESCAPE)) {
        *room++ = (char)character;
        return room;
    }
    unsigned more = character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    *room++ = (char)(0xff80U >> more | character >> 6 * more);
    while (more-- > 0)
        *room++ = (char)(0x80 | (character >> 6 * more & 0x3f));
    return room;
}

static const void *characters_of(uintptr_t string, unsigned state)
{
    const struct python_layout *layout = &interpreter.layout;
    if (!(state & STRING_COMPACT))
        return (const void *)word_at(string, layout->compact_bytes);
    return (const char *)string +
           (state & STRING_ASCII ? layout->ascii_bytes : layout->compact_bytes);
}

void text_copy(char *room, size_t bytes, uintptr_t string)
{
    unsigned state = byte_at(string, STRING_STATE), width = state >> STRING_WIDTH_SHIFT & 7;
    const void *characters = characters_of(string, state);
    size_t length = characters ? word_at(string, OBJECT_LENGTH) : 0;
    const char *end = room + bytes - LONGEST_CHARACTER;
    for (size_t i = 0; i < length && room < end; i++)
        room = append_character(room, width == 1   ? ((const uint8_t *)characters)[i]
                                      : width == 2 ? ((const uint16_t *)characters)[i]
                                                   : ((const uint32_t *)characters)[i]);
    *room = '\0';
}
