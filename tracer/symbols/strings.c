#include "tracer/symbols/strings.h"

#include <string.h>

uint32_t strings_intern(struct strings *strings, const char *text)
{
    if (!text || !*text)
        return 0;
    for (uint64_t key = hash_text(text);; key = hash_step(key, 0) | 1) {
        uint64_t *id = map_at(&strings->ids, key);
        if (!*id) {
            char *copy = format_text("%.*s", MAX_STRING_BYTES, text);
            *vector_add(&strings->texts) = copy;
            *id = strings->texts.count;
        }
        if (strncmp(strings_text(strings, (uint32_t)*id), text, MAX_STRING_BYTES) == 0)
            return (uint32_t)*id;
    }
}

void strings_free(struct strings *strings)
{
    for (size_t i = 0; i < strings->texts.count; i++)
        free(strings->texts.items[i]);
    vector_free(&strings->texts);
    map_free(&strings->ids);
}
