/* The `info` table, and the other single rows. */
#include <inttypes.h>
#include <stdio.h>

#include "tracer/ledger/writer/contents.h"

static void add_bytes(struct edition *edition, const char *key, const char *value, size_t length)
{
    struct encoder *encoder = &edition->encoder;
    uint64_t key_cell = encoder_text(encoder, key, strlen(key));
    ADD_ROW(encoder, TABLE_INFO, key_cell, encoder_text(encoder, value, length));
}

static void add_text(struct edition *edition, const char *key, const char *value)
{
    add_bytes(edition, key, value, strlen(value));
}

static void add_number(struct edition *edition, const char *key, uint64_t value)
{
    char text[24];
    (void)snprintf(text, sizeof text, "%" PRIu64, value);
    add_text(edition, key, text);
}

static bool has_changed(struct edition *edition, const char *key, uint64_t value)
{
    uint64_t *written = map_at(&edition->progress.figures, hash_text(key));
    bool changed = *written != value;
    *written = value;
    return changed;
}

static void update_number(struct edition *edition, const char *key, uint64_t value)
{
    if (has_changed(edition, key, value))
        add_number(edition, key, value);
}

void write_identity(const struct ledger *ledger, struct edition *edition)
{
    static const char *const modes[] = {
        [WIRE_MODE_PAGE] = "page", [WIRE_MODE_OPENER] = "opener", [WIRE_MODE_EXACT] = "exact"};
    const struct identity *identity = &ledger->identity;
    const struct image *image = &identity->image;
    add_text(edition, "writer", BFM_VERSION);
    add_text(edition, "program", image->program);
    add_text(edition, "executable", image->executable);
    add_bytes(edition, "command_line", image->command_line, image->command_line_bytes);
    add_number(edition, "pid", (uint32_t)image->pid);
    add_number(edition, "parent_pid", (uint32_t)image->parent_pid);
    add_text(edition, "host", image->host);
    if (image->rank >= 0)
        add_number(edition, "rank", (uint64_t)image->rank);
    add_text(edition, "mode", modes[image->mode]);
    add_number(edition, "interval", image->interval);
    add_number(edition, "start_unix_us", identity->start_unix_us);
    add_number(edition, "max_trace_bytes", image->max_trace_bytes);
    if (identity->is_forked)
        add_number(edition, "inherited_bytes", identity->inherited_bytes);
}

static void write_peak_layers(const struct ledger *ledger, struct edition *edition)
{
    uint64_t row[GAUGE_COUNT], hash = 0;
    for (enum gauge_kind kind = 0; kind < GAUGE_COUNT; kind++) {
        row[kind] = recorder_gauge_at_peak(&ledger->recorder, kind);
        hash = hash_step(hash, row[kind]);
    }
    if (has_changed(edition, "peak_layers", hash))
        encoder_add_row(&edition->encoder, TABLE_PEAK_LAYERS, row, GAUGE_COUNT);
}

void write_figures(const struct ledger *ledger, struct edition *edition)
{
    update_number(edition, "floor_bytes", recorder_floor(&ledger->recorder));
    update_number(edition, "folded_below_bytes", ledger->least_written);
    update_number(edition, "marks_dropped", ledger->marks.dropped);
    update_number(edition, "bad_frees", ledger->bad_free_count);
    update_number(edition, "rss_peak_bytes", ledger->rss_peak_bytes);
    write_peak_layers(ledger, edition);
}

void write_ending(const struct ledger *ledger, struct edition *edition)
{
    static const char *const kinds[] = {[ENDING_EXIT] = "exit",
                                        [ENDING_SIGNAL] = "signal",
                                        [ENDING_EXEC] = "exec",
                                        [ENDING_GIVEN_UP] = "given_up"};
    add_text(edition, "ending", kinds[ledger->ending.kind]);
    add_number(edition, "ending_code", (uint32_t)ledger->ending.code);
}
