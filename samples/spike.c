/* A brief spike. A small database answers queries in little memory, but builds its one export
 * whole before it sends any of it. A monitor that samples the RSS each second sees nothing.
 * Guilty: export_all_rows. */
#include "samples/sample.h"

enum {
    BATCHES = 400,
    QUERIES_PER_BATCH = 200,
    EXPORT_BATCH = 240
};
enum {
    ROWS = 20000,
    ROW_BYTES = 160,
    EXPORTED_ROW_BYTES = 1600
};

static char *rows[ROWS];

static void load_rows(void)
{
    for (uint32_t row = 0; row < ROWS; row++) {
        rows[row] = xmalloc(ROW_BYTES);
        read_text(rows[row], ROW_BYTES, row);
    }
}

static size_t format_row(char *text, uint32_t row)
{
    return (size_t)snprintf(text, EXPORTED_ROW_BYTES, "<row id=\"%u\">%1500s</row>", row,
                            rows[row]);
}

static size_t answer_query(uint32_t row)
{
    char *reply = xmalloc(EXPORTED_ROW_BYTES);
    size_t sent = format_row(reply, row);
    free(reply);
    return sent;
}

/* The bug: this should send each row as soon as it is formatted. */
static size_t export_all_rows(void)
{
    char *document = xmalloc((size_t)ROWS * EXPORTED_ROW_BYTES);
    size_t sent = 0;
    for (uint32_t row = 0; row < ROWS; row++)
        sent += format_row(document + sent, row);
    free(document);
    return sent;
}

int main(void)
{
    uint64_t random = 1;
    size_t sent = 0;
    load_rows();
    for (int batch = 0; batch < BATCHES; batch++) {
        wait_for_input(5);
        for (int query = 0; query < QUERIES_PER_BATCH; query++)
            sent += answer_query(random_below(&random, ROWS));
        if (batch == EXPORT_BATCH)
            sent += export_all_rows();
    }
    for (int row = 0; row < ROWS; row++)
        free(rows[row]);
    printf("sent %zu bytes\n", sent);
    return 0;
}
