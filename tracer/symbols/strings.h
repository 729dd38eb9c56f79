/* Numbers distinct texts from 1. Id 0 is "no text". All zeros is an empty table. */
#ifndef BFM_SYMBOLS_STRINGS_H
#define BFM_SYMBOLS_STRINGS_H

#include "tracer/common/containers/map.h"
#include "tracer/common/containers/memory.h"

/* A longer name, which only templates produce, is cut. */
#define MAX_STRING_BYTES 4096

struct strings {
    VECTOR(char *) texts;
    struct map ids;
};

/* NULL and the empty text give 0. */
uint32_t strings_intern(struct strings *strings, const char *text);
void strings_free(struct strings *strings);

static inline const char *strings_text(const struct strings *strings, uint32_t id)
{
    return id ? strings->texts.items[id - 1] : "";
}

#endif
