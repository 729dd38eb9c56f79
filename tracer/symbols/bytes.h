/* Bytes of a file that may be damaged, read from the front. A read that does not fit gives nothing,
 * and so does every read after it. */
#ifndef BFM_SYMBOLS_BYTES_H
#define BFM_SYMBOLS_BYTES_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct bytes {
    const uint8_t *data; /* NULL if they are absent */
    size_t size;
};

static inline struct bytes bytes_take(struct bytes *bytes, uint64_t count)
{
    if (!bytes->data || count > bytes->size)
        return *bytes = (struct bytes){0};
    struct bytes taken = {bytes->data, (size_t)count};
    *bytes = (struct bytes){taken.data + count, bytes->size - taken.size};
    return taken;
}

static inline struct bytes bytes_from(struct bytes bytes, uint64_t offset)
{
    bytes_take(&bytes, offset);
    return bytes;
}

/* Little-endian, as on every processor that BFM runs on. */
static inline uint64_t bytes_take_number(struct bytes *bytes, size_t width)
{
    struct bytes taken = bytes_take(bytes, width);
    uint64_t number = 0;
    while (taken.size)
        number = number << 8 | taken.data[--taken.size];
    return number;
}

/* Item `index` of an array of numbers. */
static inline uint64_t bytes_number_at(struct bytes bytes, uint64_t index, size_t width)
{
    bytes_take(&bytes, index * width);
    return bytes_take_number(&bytes, width);
}

static inline uint64_t bytes_take_uleb128(struct bytes *bytes)
{
    uint64_t number = 0, byte = 0x80;
    for (unsigned shift = 0; shift < 64 && byte & 0x80; shift += 7) {
        byte = bytes_take_number(bytes, 1);
        number |= (byte & 0x7f) << shift;
    }
    return number;
}

/* A text with its terminator, or NULL. */
static inline const char *bytes_take_text(struct bytes *bytes)
{
    size_t length = bytes->data ? strnlen((const char *)bytes->data, bytes->size) : 0;
    return (const char *)bytes_take(bytes, length + 1).data;
}

#endif
