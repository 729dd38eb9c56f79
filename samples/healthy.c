/* Nothing is wrong here. A tile server has a cache that fills and levels off, and a log buffer
 * that rises and is flushed again and again. It frees everything. */
#include "samples/sample.h"

enum {
    BATCHES = 300,
    REQUESTS_PER_BATCH = 800,
    BATCHES_PER_FLUSH = 25
};
enum {
    TILES = 30000,
    CACHE_SLOTS = 10000,
    LOG_LINE_BYTES = 120
};

struct tile {
    uint32_t number;
    char image[];
};

struct log_line {
    struct log_line *next;
    char text[LOG_LINE_BYTES];
};

static struct tile *cache[CACHE_SLOTS];
static struct log_line *unwritten;

static struct tile *render_tile(uint32_t number)
{
    size_t size = 2000 + number * 7919 % 2000;
    struct tile *tile = xmalloc(sizeof *tile + size);
    tile->number = number;
    read_text(tile->image, size, number);
    return tile;
}

static void log_request(uint32_t number)
{
    struct log_line *line = xmalloc(sizeof *line);
    snprintf(line->text, sizeof line->text, "GET /tiles/%u.png 200", number);
    line->next = unwritten;
    unwritten = line;
}

static void flush_log(void)
{
    while (unwritten) {
        struct log_line *next = unwritten->next;
        free(unwritten);
        unwritten = next;
    }
}

static size_t serve_tile(uint32_t number)
{
    struct tile **slot = &cache[number % CACHE_SLOTS];
    if (!*slot || (*slot)->number != number) {
        free(*slot);
        *slot = render_tile(number);
    }
    log_request(number);
    return strlen((*slot)->image);
}

int main(void)
{
    uint64_t random = 1;
    size_t sent = 0;
    for (int batch = 1; batch <= BATCHES; batch++) {
        wait_for_input(4);
        for (int request = 0; request < REQUESTS_PER_BATCH; request++)
            sent += serve_tile(random_below(&random, TILES));
        if (batch % BATCHES_PER_FLUSH == 0)
            flush_log();
    }
    flush_log();
    for (int slot = 0; slot < CACHE_SLOTS; slot++)
        free(cache[slot]);
    printf("served %d tiles, sent %zu bytes\n", BATCHES * REQUESTS_PER_BATCH, sent);
    return 0;
}
