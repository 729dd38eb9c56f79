/* Sizes as users write them. Inline and free of libc, because the traced process needs it too. */
#ifndef BFM_SIZE_H
#define BFM_SIZE_H

#include <stdbool.h>
#include <stdint.h>

/* The power of two that a unit such as "k", "MB" or "GiB" stands for, or -1. */
static inline int size_unit_shift(const char *unit)
{
    static const char prefixes[] = "kmgt";
    int shift = 0;
    for (int i = 0; prefixes[i]; i++)
        if ((*unit | ' ') == prefixes[i])
            shift = 10 * (i + 1);
    if (shift)
        unit += (unit[1] | ' ') == 'i' ? 2 : 1;
    if ((*unit | ' ') == 'b')
        unit++;
    return *unit ? -1 : shift;
}

/* Reads "4096", "64k", "1.5M" or "1GiB". Every unit is binary. */
static inline bool parse_size(const char *text, uint64_t *bytes)
{
    const char *next = text;
    double number = 0;
    for (; *next >= '0' && *next <= '9'; next++)
        number = number * 10 + (*next - '0');
    if (next == text)
        return false;
    double scale = 1;
    if (*next == '.')
        for (next++; *next >= '0' && *next <= '9'; next++, scale *= 10)
            number = number * 10 + (*next - '0');
    int shift = size_unit_shift(*next == ' ' ? next + 1 : next);
    if (shift < 0)
        return false;
    number = number / scale * (double)(UINT64_C(1) << shift);
    if (!(number < 0x1p62))
        return false;
    *bytes = (uint64_t)number;
    return true;
}

#endif
