/* An API answers from a catalogue of JSON objects. attach_timing adds a new object with
 * json_object_set, which takes a reference of its own, so that object outlives each reply. On
 * Ctrl-C it cleans up and exits.
 * pkg-config: jansson */
#include "service.h"

#include <jansson.h>

#define PRODUCTS 20000

static json_t *load_catalogue(void)
{
    json_t *catalogue = json_array();
    for (int id = 0; id < PRODUCTS; id++) {
        char name[60];
        fill_with_text(name, sizeof name);
        json_t *product = json_pack("{si ss s[ii]}", "id", id, "name", name, "sizes", 1, 2);
        json_array_append_new(catalogue, product);
    }
    return catalogue;
}

static void attach_timing(json_t *reply, long round)
{
    json_t *timing = json_pack("{sI sf}", "round", (json_int_t)round, "seconds", 0.001);
    if (json_object_set(reply, "timing", timing))
        errx(1, "cannot add the timing");
}

static void answer_request(const json_t *catalogue, long round)
{
    json_t *reply = json_deep_copy(json_array_get(catalogue, (size_t)rand() % PRODUCTS));
    attach_timing(reply, round);
    char *text = json_dumps(reply, JSON_COMPACT);
    puts(text);
    free(text);
    json_decref(reply);
}

int main(void)
{
    json_t *catalogue = load_catalogue();
    stop_cleanly_on(SIGINT);
    for (long round = 0; is_serving(round); round++)
        for (int i = 0; i < 15; i++)
            answer_request(catalogue, round);
    json_decref(catalogue);
}
