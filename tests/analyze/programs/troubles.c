/* troubles SCENARIO MEBIBYTES TICK_MICROSECONDS: a hundred ticks of one kind of trouble, or of
 * none. The shapes differ from those in samples/, and the size and the length are the caller's. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TICKS 100
#define NAMED __attribute__((noinline)) static

struct node {
    struct node *next;
};

static size_t scale;
static unsigned tick_microseconds;
static void *volatile sink;

static void tick(int count)
{
    while (count--)
        usleep(tick_microseconds);
}

NAMED void *checked_malloc(size_t size)
{
    return memset(malloc(size), 1, size);
}

/* Inlined, so that the function that wants the blocks is the one that allocates them. */
#define PUSH(list, total, size)                                                                    \
    for (size_t done = 0; done < (total); done += (size)) {                                        \
        struct node *node = checked_malloc(size);                                                  \
        node->next = (list);                                                                       \
        (list) = node;                                                                             \
    }

static void drop(struct node *list)
{
    for (struct node *next; list; list = next) {
        next = list->next;
        free(list);
    }
}

NAMED void *load_table(size_t size)
{
    return checked_malloc(size);
}

NAMED void handle_batch(size_t total, int ticks)
{
    struct node *batch = NULL;
    for (int i = 0; i < (ticks ? ticks : 1); i++) {
        PUSH(batch, total / (ticks ? ticks : 1), 200)
        tick(ticks > 0);
    }
    drop(batch);
}

NAMED struct node *remember(struct node *list, size_t total)
{
    PUSH(list, total, 96)
    return list;
}

NAMED void *append_to_log(void *log, size_t *capacity, size_t needed)
{
    while (*capacity < needed)
        log = realloc(log, *capacity *= 2);
    return log;
}

static void small_leak(void)
{
    void *table = load_table(scale);
    for (int i = 0; i < TICKS; i++, tick(1)) {
        handle_batch(scale / 50, 0);
        sink = remember(NULL, scale / 25 / TICKS);
    }
    free(table);
}

static void leak_once(void)
{
    sink = load_table(scale / 10);
    for (int i = 0; i < 10; i++)
        handle_batch(scale, TICKS / 10);
}

static void lost_structure(void)
{
    struct node *root = load_table(64);
    root->next = remember(NULL, scale);
}

static void growing_list(void)
{
    struct node *list = NULL;
    for (int i = 0; i < TICKS; i++, tick(1))
        list = remember(list, scale / TICKS);
    drop(list);
}

static void doubling_buffer(void)
{
    size_t capacity = 64;
    void *log = NULL;
    for (int i = 1; i <= TICKS; i++, tick(1))
        log = append_to_log(log, &capacity, scale * 3 / 4 / TICKS * i);
    free(log);
}

static void obsolete_table(void)
{
    void *table = load_table(scale);
    tick(TICKS / 2);
    handle_batch(scale / 2, TICKS / 4);
    free(table);
    tick(TICKS / 4);
}

static void interleaved_survivors(void)
{
    struct node *kept = NULL, *scratch = NULL;
    for (size_t held = 0; held < scale; held += 96 * 16) {
        PUSH(scratch, 96 * 15, 96)
        kept = remember(kept, 96);
    }
    tick(TICKS / 10);
    drop(scratch);
    tick(TICKS);
    drop(kept);
}

static void spike_of_small_blocks(void)
{
    void *table = load_table(scale / 2);
    tick(TICKS * 2);
    handle_batch(scale / 2, 0);
    tick(TICKS);
    free(table);
}

static void healthy_cache(void)
{
    size_t slots = scale / 1000;
    void **cache = calloc(slots, sizeof *cache);
    for (int i = 0; i < TICKS; i++, tick(1))
        for (size_t n = 0; n < slots / 8; n++) {
            void **slot = &cache[(size_t)rand() % slots];
            free(*slot);
            *slot = checked_malloc(500 + (size_t)rand() % 1000);
        }
    while (slots)
        free(cache[--slots]);
    free(cache);
}

static void healthy_batches(void)
{
    void *table = load_table(scale);
    for (int i = 0; i < 8; i++)
        handle_batch(scale / 2, TICKS / 8);
    free(table);
}

static void healthy_but_untidy(void)
{
    sink = load_table(scale);
    for (int i = 0; i < TICKS; i++, tick(1))
        handle_batch(scale / 50, 0);
}

int main(int count, char **arguments)
{
#define SCENARIO(name)                                                                             \
    {                                                                                              \
#name, name                                                                                \
    }
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {
        SCENARIO(small_leak),
        SCENARIO(leak_once),
        SCENARIO(lost_structure),
        SCENARIO(growing_list),
        SCENARIO(doubling_buffer),
        SCENARIO(obsolete_table),
        SCENARIO(interleaved_survivors),
        SCENARIO(spike_of_small_blocks),
        SCENARIO(healthy_cache),
        SCENARIO(healthy_batches),
        SCENARIO(healthy_but_untidy),
    };
    for (size_t i = 0; count == 4 && i < sizeof scenarios / sizeof *scenarios; i++)
        if (strcmp(arguments[1], scenarios[i].name) == 0) {
            scale = strtoul(arguments[2], NULL, 10) << 20;
            tick_microseconds = (unsigned)atoi(arguments[3]);
            scenarios[i].run();
            return 0;
        }
    return 2;
}
