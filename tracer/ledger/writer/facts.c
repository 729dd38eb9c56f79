/* The `info` table, and the other single rows. */
#include <inttypes.h>
#include <stdio.h>

#include "tracer/ledger/writer/rows.h"

static void add_bytes(struct trace *trace, const char *key, const char *value, size_t length)
{
    struct encoder *encoder = &trace->output.encoder;
    struct text_cell key_cell = encoder_text(encoder, key, strlen(key));
    ADD_ROW(encoder, TABLE_INFO, .key = key_cell, .value = encoder_text(encoder, value, length));
}

static void add_text(struct trace *trace, const char *key, const char *value)
{
    add_bytes(trace, key, value, strlen(value));
}

static void add_number(struct trace *trace, const char *key, uint64_t value)
{
    char text[24];
    (void)snprintf(text, sizeof text, "%" PRIu64, value);
    add_text(trace, key, text);
}

static bool has_changed(struct trace *trace, const char *key, uint64_t value)
{
    uint64_t *last = map_at(&trace->written.figures, hash_text(key));
    bool changed = *last != value;
    *last = value;
    return changed;
}

void update_number(struct trace *trace, const char *key, uint64_t value)
{
    if (has_changed(trace, key, value))
        add_number(trace, key, value);
}

void write_identity(const struct contents *contents, struct trace *trace)
{
    static const char *const modes[] = {
        [WIRE_MODE_PAGE] = "page", [WIRE_MODE_OPENER] = "opener", [WIRE_MODE_EXACT] = "exact"};
    const struct trace_identity *identity = contents->identity;
    const struct image *image = &identity->image;
    add_text(trace, "writer", BFM_VERSION);
    add_text(trace, "program", image->program);
    add_text(trace, "executable", image->executable);
    add_bytes(trace, "command_line", image->command_line, image->command_line_bytes);
    add_number(trace, "pid", (uint32_t)image->pid);
    add_number(trace, "parent_pid", (uint32_t)image->parent_pid);
    add_text(trace, "host", image->host);
    if (image->run)
        add_number(trace, "run", image->run);
    if (image->rank >= 0)
        add_number(trace, "rank", (uint64_t)image->rank);
    add_text(trace, "mode", modes[image->mode]);
    add_number(trace, "interval", image->interval);
    add_number(trace, "start_unix_us", identity->start_unix_us);
    add_number(trace, "max_trace_bytes", image->max_trace_bytes);
    if (image->scan_asked)
        add_number(trace, "scan_asked", 1);
    if (image->is_surveyed || image->survey_obstacle)
        add_text(trace, "residency", image->is_surveyed ? "measured" : image->survey_obstacle);
    if (identity->is_forked)
        add_number(trace, "inherited_bytes", identity->inherited_bytes);
}

static void write_peak_layers(const struct contents *contents, struct trace *trace)
{
    uint64_t row[READING_COUNT], hash = 0;
    for (enum reading_kind kind = 0; kind < READING_COUNT; kind++) {
        if (kind >= READING_FIRST_PART && kind < READING_MAPPED)
            continue;
        row[kind] = timelines_reading_at_peak(contents->timelines, kind);
        hash = hash_step(hash, row[kind]);
    }
    if (has_changed(trace, "peak_layers", hash))
        ADD_ROW(&trace->output.encoder, TABLE_PEAK_LAYERS, .rss = row[READING_RSS],
                .records = row[READING_RECORDS], .large = row[READING_LARGE],
                .free = row[READING_FREE], .returned = row[READING_RETURNED],
                .mapped = row[READING_MAPPED]);
}

static void write_peak_parts(const struct contents *contents, struct trace *trace,
                             enum memory memory)
{
    struct parts parts = residency_parts_at_peak(contents->residency, memory);
    const uint64_t *bytes = parts.bytes;
    uint64_t hash = 0;
    for (enum part part = 0; part < PART_COUNT; part++)
        hash = hash_step(hash, bytes[part]);
    if (has_changed(trace, memory == MEMORY_ALL ? "peak_parts of all" : "peak_parts", hash))
        ADD_ROW(&trace->output.encoder, TABLE_PEAK_PARTS, .memory = memory, .rss = parts_sum(parts),
                .heap = bytes[PART_HEAP], .free = bytes[PART_FREE], .mapped = bytes[PART_MAPPED],
                .stacks = bytes[PART_STACKS], .code = bytes[PART_CODE], .data = bytes[PART_DATA],
                .tracer = bytes[PART_TRACER]);
}

void write_figures(const struct contents *contents, struct trace *trace)
{
    update_number(trace, "floor_bytes", timelines_floor(contents->timelines));
    update_number(trace, "folded_below_bytes", trace->least_written);
    update_number(trace, "marks_dropped", contents->marks->dropped);
    update_number(trace, "bad_frees", contents->bad_frees->count);
    if (has_changed(trace, "unseen", strlen(contents->unseen)))
        add_text(trace, "unseen", contents->unseen);
    update_number(trace, "rss_peak_bytes", contents->rss_peak_bytes);
    update_number(trace, "memory_limit_bytes", contents->limits.cgroup_bytes);
    update_number(trace, "machine_memory_bytes", contents->limits.machine_bytes);
    write_peak_layers(contents, trace);
    if (contents->residency->is_on) {
        write_peak_parts(contents, trace, MEMORY_HEAP);
        write_peak_parts(contents, trace, MEMORY_ALL);
    }
}

void write_ending(const struct contents *contents, struct trace *trace)
{
    static const char *const kinds[] = {[ENDING_EXIT] = "exit",
                                        [ENDING_SIGNAL] = "signal",
                                        [ENDING_EXEC] = "exec",
                                        [ENDING_GIVEN_UP] = "given_up"};
    static const char *const obstacles[WIRE_OBSTACLES] = {
        [WIRE_BUSY] = "busy",       [WIRE_NO_PROC] = "no_proc", [WIRE_NO_MEMORY] = "no_memory",
        [WIRE_SECCOMP] = "seccomp", [WIRE_SIGNAL] = "signal",   [WIRE_BARE_EXIT] = "bare_exit",
        [WIRE_EXEC] = "exec"};
    if (obstacles[contents->ending->unscanned])
        add_text(trace, "unscanned", obstacles[contents->ending->unscanned]);
    update_number(trace, "oom_killed", contents->ending->is_oom_kill);
    update_number(trace, "stop_signal", (uint32_t)contents->ending->stop_signal);
    add_text(trace, "ending", kinds[contents->ending->kind]);
    add_number(trace, "ending_code", (uint32_t)contents->ending->code);
}
