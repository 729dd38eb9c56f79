#include "tracer/symbols/jit_name.h"

#include <stdlib.h>
#include <string.h>

#include "tracer/common/containers/memory.h"

#define V8_TIER_MARKS "~^+*"

/* What follows the kind of code and the mark of its compiler. NULL if it is no JavaScript. */
static char *after_v8_prefix(char *text)
{
    static const char *const kinds[] = {
        "JS:", "Eval:", "Script:", "Function:", "LazyCompile:", "InterpretedFunction:"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (strncmp(text, kinds[i], strlen(kinds[i])) != 0)
            continue;
        text += strlen(kinds[i]);
        text += strspn(text, V8_TIER_MARKS);
        return text + (*text == '\'');
    }
    return NULL;
}

/* Takes ":NUMBER" off the end. Gives `otherwise` if there is none. */
static uint32_t cut_number(char *text, uint32_t otherwise)
{
    char *colon = strrchr(text, ':');
    if (!colon || !colon[1] || colon[1 + strspn(colon + 1, "0123456789")])
        return otherwise;
    *colon = '\0';
    return (uint32_t)strtoul(colon + 1, NULL, 10);
}

/* Both a function's name ("get size") and a path can have spaces in them. */
static char *space_before_file(char *text)
{
    char *space = strstr(text, " file://");
    if (!space)
        space = strstr(text, " /");
    return space ? space : strrchr(text, ' ');
}

static struct jit_name parse_javascript(char *text)
{
    struct jit_name name = {text, "", 0};
    char *space = space_before_file(text);
    if (space) {
        *space++ = '\0';
        /* Older versions give no column after the line. */
        name.line = cut_number(space, cut_number(space, 0));
        name.file = strncmp(space, "file://", 7) == 0 ? space + 7 : space;
    }
    if (!*name.function)
        name.function = "(anonymous)";
    return name;
}

/* NULL unless the text has the form "TYPE CLASS.METHOD(TYPES)". */
static char *java_method(char *text)
{
    char *method = strchr(text, ' '), *parameters = strchr(text, '(');
    if (!method || !parameters || method > parameters || text[strlen(text) - 1] != ')')
        return NULL;
    size_t length = (size_t)(parameters - ++method);
    if (!memchr(method, '.', length) || memchr(method, ' ', length))
        return NULL;
    *parameters = '\0';
    return method;
}

struct jit_name jit_name_parse(char *text)
{
    char *rest = after_v8_prefix(text);
    if (rest)
        return parse_javascript(rest);
    rest = java_method(text);
    return (struct jit_name){rest ? rest : text, "", 0};
}
