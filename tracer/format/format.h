/* The container of docs/trace-format.md. */
#ifndef BFM_FORMAT_FORMAT_H
#define BFM_FORMAT_FORMAT_H

#include <stdbool.h>
#include <stdint.h>

#define TRACE_MAGIC        "\211BFM\r\n\032\n"
#define TRACE_MAGIC_BYTES  8
#define TRACE_VERSION      1
#define TRACE_HEADER_BYTES 12
#define CHUNK_HEADER_BYTES 12
#define CHUNK_CHECK        UINT32_C(0x464d4642)
#define CHUNK_MAX_BYTES    (UINT32_C(64) << 20)
#define TABLE_MAX_ROWS     (UINT32_C(1) << 20)

static inline void store_u32(uint8_t *bytes, uint32_t number)
{
    for (int i = 0; i < 4; i++)
        bytes[i] = (uint8_t)(number >> 8 * i);
}

static inline uint32_t load_u32(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

#endif
