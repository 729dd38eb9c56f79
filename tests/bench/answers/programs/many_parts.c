/* A service reloads its rules often. reload_rules builds a new set from three libraries' objects,
 * and drops the old set without freeing it. The same builders serve preview_rules, which is tidy,
 * so none of them is to blame. It is asked while it runs.
 * pkg-config: jansson libpcre2-8 libxml-2.0 */
#include "service.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <jansson.h>
#include <libxml/parser.h>
#include <pcre2.h>

struct rules {
    json_t *limits;
    pcre2_code *blocked;
    xmlDoc *refusal;
};

static struct rules current;

static json_t *parse_limits(void)
{
    const char *text = "{\"guest\": {\"rate\": 5, \"burst\": 10}, \"member\": {\"rate\": 50}}";
    json_t *limits = json_loads(text, 0, NULL);
    if (!limits)
        errx(1, "the limits are malformed");
    return limits;
}

static pcre2_code *compile_blocked(void)
{
    int error;
    PCRE2_SIZE offset;
    PCRE2_SPTR pattern = (PCRE2_SPTR) "^(/(admin|private)/[a-z0-9_]+){1,16}$";
    pcre2_code *blocked = pcre2_compile(pattern, PCRE2_ZERO_TERMINATED, 0, &error, &offset, NULL);
    if (!blocked)
        errx(1, "the pattern is malformed");
    return blocked;
}

static xmlDoc *parse_refusal(void)
{
    const char *text = "<html><body><p>Not allowed.</p></body></html>";
    xmlDoc *refusal = xmlReadMemory(text, (int)strlen(text), NULL, NULL, XML_PARSE_NODICT);
    if (!refusal)
        errx(1, "the page is malformed");
    return refusal;
}

static void reload_rules(void)
{
    current = (struct rules){parse_limits(), compile_blocked(), parse_refusal()};
    use(&current);
}

static void preview_rules(void)
{
    struct rules draft = {parse_limits(), compile_blocked(), parse_refusal()};
    json_decref(draft.limits);
    pcre2_code_free(draft.blocked);
    xmlFreeDoc(draft.refusal);
}

int main(void)
{
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 3; i++) {
            preview_rules();
            reload_rules();
        }
    }
}
