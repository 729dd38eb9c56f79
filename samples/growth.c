/* Unbounded growth that no leak checker sees. A shop never expires a session, but frees them all
 * when it shuts down. Its page cache is larger, and innocent: it fills and levels off.
 * Guilty: remember_session. */
#include "samples/sample.h"

enum {
    BATCHES = 300,
    VISITS_PER_BATCH = 250,
    CACHED_PAGES = 8000,
    PAGE_BYTES = 4000
};

struct session {
    struct session *older;
    char basket[240];
};

static struct session *sessions;
static char *page_cache[CACHED_PAGES];

static const char *cached_page(uint32_t page)
{
    if (!page_cache[page]) {
        page_cache[page] = xmalloc(PAGE_BYTES);
        read_text(page_cache[page], PAGE_BYTES, page);
    }
    return page_cache[page];
}

/* The bug: nothing ever removes an old session. */
static void remember_session(uint32_t visitor)
{
    struct session *session = xmalloc(sizeof *session);
    read_text(session->basket, sizeof session->basket, visitor);
    session->older = sessions;
    sessions = session;
}

static size_t serve_visit(uint64_t *random)
{
    size_t sent = 0;
    remember_session(random_below(random, UINT32_MAX));
    for (int click = 0; click < 4; click++)
        sent += strlen(cached_page(random_below(random, CACHED_PAGES)));
    return sent + strlen(sessions->basket);
}

static void shut_down(void)
{
    while (sessions) {
        struct session *older = sessions->older;
        free(sessions);
        sessions = older;
    }
    for (int page = 0; page < CACHED_PAGES; page++)
        free(page_cache[page]);
}

int main(void)
{
    uint64_t random = 1;
    size_t sent = 0;
    for (int batch = 0; batch < BATCHES; batch++) {
        wait_for_input(5);
        for (int visit = 0; visit < VISITS_PER_BATCH; visit++)
            sent += serve_visit(&random);
    }
    shut_down();
    printf("served %d visits, sent %zu bytes\n", BATCHES * VISITS_PER_BATCH, sent);
    return 0;
}
