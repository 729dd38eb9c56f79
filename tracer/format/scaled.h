/* Numbers of eight significant bits, coded so that the code rises with the number. */
#ifndef BFM_FORMAT_SCALED_H
#define BFM_FORMAT_SCALED_H

#include <stdint.h>

#define SCALED_CODES (58 * 128)

/* Rounds down. */
static inline uint64_t scaled_code(uint64_t value)
{
    if (value < 256)
        return value;
    unsigned shift = 56 - (unsigned)__builtin_clzll(value);
    return (uint64_t)shift * 128 + (value >> shift);
}

static inline uint64_t scaled_value(uint64_t code)
{
    return code < 256 ? code : (128 + code % 128) << ((code / 128 - 1) & 63);
}

/* Rounds to the nearest number with so many significant bits. */
static inline uint64_t round_to_bits(uint64_t value, unsigned bits)
{
    if (value >> bits == 0)
        return value;
    unsigned shift = 64 - bits - (unsigned)__builtin_clzll(value);
    return (value + (UINT64_C(1) << (shift - 1))) >> shift << shift;
}

#endif
