/* A job indexes XML feeds. Its handler on_element copies each `id`, and overwrites the last copy
 * without freeing it. The handler is called from inside the library.
 * pkg-config: expat */
#include "service.h"

#include <expat.h>

struct cursor {
    char *current_id;
    size_t elements;
};

static void on_element(void *data, const char *name, const char **attributes)
{
    struct cursor *cursor = data;
    cursor->elements += strlen(name) > 0;
    if (attributes[0])
        cursor->current_id = strdup(attributes[1]);
}

static char *make_feed(long round)
{
    char *feed;
    size_t size;
    FILE *out = open_memstream(&feed, &size);
    fputs("<feed>", out);
    for (int entry = 0; entry < 100; entry++)
        fprintf(out, "<entry id='urn:feed:%ld:entry:%d'><title>news</title></entry>", round, entry);
    fputs("</feed>", out);
    fclose(out);
    return feed;
}

static size_t index_feed(const char *feed)
{
    struct cursor cursor = {0};
    XML_Parser parser = XML_ParserCreate(NULL);
    XML_SetUserData(parser, &cursor);
    XML_SetStartElementHandler(parser, on_element);
    XML_Parse(parser, feed, (int)strlen(feed), 1);
    XML_ParserFree(parser);
    free(cursor.current_id);
    return cursor.elements;
}

int main(void)
{
    size_t elements = 0;
    for (long round = 0; has_work(round); round++) {
        char *feed = make_feed(round);
        elements += index_feed(feed);
        free(feed);
    }
    printf("%zu elements\n", elements);
}
