/* A shop builds all its text with one small module, whose names say nothing of allocating. Of its
 * many callers, queue_receipt alone forgets to drop what it has built. SIGTERM kills it. */
#include "service.h"

#define PRODUCTS 30000
#define RECENT   1000

struct text {
    char *bytes;
    size_t length;
};

/* As if they were in a file of their own. */
__attribute__((noinline)) static void text_make_room(struct text *text, size_t more)
{
    if (!(text->bytes = realloc(text->bytes, text->length + more + 1)))
        err(1, "realloc");
}

__attribute__((noinline)) static void text_add(struct text *text, const char *words)
{
    size_t length = strlen(words);
    text_make_room(text, length);
    memcpy(text->bytes + text->length, words, length + 1);
    text->length += length;
}

static struct text products[PRODUCTS];

static void load_products(void)
{
    char description[200];
    for (int i = 0; i < PRODUCTS; i++) {
        fill_with_text(description, sizeof description);
        text_add(&products[i], description);
    }
}

static void show_page(void)
{
    struct text page = {0};
    for (int i = 0; i < 10; i++)
        text_add(&page, products[rand() % PRODUCTS].bytes);
    puts(page.bytes);
    free(page.bytes);
}

static void remember_search(long number)
{
    static struct text recent[RECENT];
    struct text *slot = &recent[number % RECENT];
    free(slot->bytes);
    *slot = (struct text){0};
    text_add(slot, products[rand() % PRODUCTS].bytes);
}

static void log_request(void)
{
    struct text line = {0};
    text_add(&line, "GET /products");
    puts(line.bytes);
    free(line.bytes);
}

static void queue_receipt(void)
{
    struct text receipt = {0};
    text_add(&receipt, "Thank you for buying:\n");
    for (int i = 0; i < 3; i++)
        text_add(&receipt, products[rand() % PRODUCTS].bytes);
    puts(receipt.bytes);
}

int main(void)
{
    load_products();
    for (long round = 0, request = 0; is_serving(round); round++) {
        for (int i = 0; i < 40; i++) {
            log_request();
            remember_search(request++);
            show_page();
            if (rand() % 5 == 0)
                queue_receipt();
        }
    }
}
