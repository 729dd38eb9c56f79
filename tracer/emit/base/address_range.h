#ifndef BFM_EMIT_ADDRESS_RANGE_H
#define BFM_EMIT_ADDRESS_RANGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct address_range {
    uintptr_t start;
    uintptr_t end;
};

static inline bool range_holds(struct address_range range, uintptr_t address, size_t bytes)
{
    return address >= range.start && address <= range.end && bytes <= range.end - address;
}

#endif
