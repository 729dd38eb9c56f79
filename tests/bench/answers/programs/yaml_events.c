/* A service reads a YAML request in each round. read_names returns at the first scalar that is too
 * long, without deleting that event or the parser. A bounded list of recent names is healthy.
 * pkg-config: yaml-0.1 */
#include "service.h"

#include <yaml.h>

static void remember_name(const char *name)
{
    static char *recent[2000];
    static size_t next;
    free(recent[next]);
    recent[next] = strdup(name);
    next = (next + 1) % 2000;
}

static bool read_names(const char *text)
{
    yaml_parser_t parser;
    yaml_event_t event;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    for (bool more = true; more && yaml_parser_parse(&parser, &event); yaml_event_delete(&event)) {
        more = event.type != YAML_STREAM_END_EVENT;
        if (event.type != YAML_SCALAR_EVENT)
            continue;
        if (event.data.scalar.length > 380)
            return false;
        remember_name((const char *)event.data.scalar.value);
    }
    yaml_parser_delete(&parser);
    return true;
}

int main(void)
{
    char name[400], request[1000];
    for (long round = 0; is_serving(round); round++) {
        fill_with_text(name, 200 + (size_t)rand() % 200);
        snprintf(request, sizeof request, "names:\n- first\n- %s\n- last\n", name);
        read_names(request);
    }
}
