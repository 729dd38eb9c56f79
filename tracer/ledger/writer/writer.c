#include "tracer/ledger/writer/writer.h"

#include <errno.h>

#include "libbfm/assert.h"
#include "tracer/ledger/writer/rows.h"

/* A new file has its timelines in parts, so that a piece of it tells about a piece of the run. */
#define TIMELINE_PARTS      3
#define SMALLEST_PART_BYTES 512

#define MOST_NODES_TO_COMPACT 100000

#define QUIET_CLOCK_MICROSECONDS 900000
#define MOST_ATTEMPTS            64

static bool has_rows(const struct encoder *encoder)
{
    for (size_t i = 0; i < TABLE_COUNT; i++)
        if (encoder->tables[i].rows)
            return true;
    return false;
}

static void write_news(const struct contents *contents, struct trace *trace, bool has_peaks)
{
    struct written *written = &trace->written;
    uint64_t now = contents->timelines->now, size = trace->output.size;
    ASSERT(!contents->timelines->is_open && now >= written->time);
    bool has_new_scan = written->scans != contents->scans->completed;
    write_series(contents, trace, contents->timelines->history.bytes);
    if (!has_peaks)
        write_peaks(contents, trace);
    write_marks(contents, trace);
    write_findings(contents, trace);
    write_latest(contents, trace);
    if (has_new_scan || contents->ending)
        write_allocators(contents, trace);
    write_ages(contents, trace);
    write_figures(contents, trace);
    if (contents->ending)
        write_ending(contents, trace);
    if (has_rows(&trace->output.encoder) || trace->output.size != size ||
        now - written->time >= QUIET_CLOCK_MICROSECONDS) {
        ADD_ROW(&trace->output.encoder, TABLE_CLOCK, .time = now);
        written->time = now;
    }
    trace_end_chunk(trace);
    written->has_begun = true;
}

static uint64_t latest_peak_time(const struct timelines *timelines)
{
    uint64_t time = 0;
    for (size_t i = 0; i < MEMORY_KINDS; i++)
        time = MAX_OF(time, timelines->accounts[i].peak_time);
    return time;
}

static void write_everything(const struct contents *contents, struct trace *trace)
{
    const struct history *history = &contents->timelines->history;
    trace->written.history_version = history->version;
    trace->written.marks_version = contents->marks->version;
    trace->written.catalog_version = contents->catalog->version;
    output_write_header(&trace->output);
    write_identity(contents, trace);
    trace_end_chunk(trace);

    bool has_peaks = false;
    size_t part = MAX_OF(history->bytes / TIMELINE_PARTS + 1, SMALLEST_PART_BYTES);
    for (size_t until = part; until < history->bytes; until += part) {
        write_series(contents, trace, until);
        uint64_t time = trace->written.history.last_end;
        if (!has_peaks && time >= latest_peak_time(contents->timelines)) {
            write_peaks(contents, trace);
            has_peaks = true;
        }
        ADD_ROW(&trace->output.encoder, TABLE_CLOCK, .time = time);
        trace_end_chunk(trace);
    }
    write_news(contents, trace, has_peaks);
}

/* Gives up detail where the file has spent the most, to come down to this share of its size.
 * Returns the `least_written` for the next attempt. */
static uint64_t shed(const struct contents *contents, const struct trace *trace, double share,
                     int attempt)
{
    const uint64_t *bytes = trace->output.table_bytes;
    uint64_t marks = bytes[TABLE_MARKS] + bytes[TABLE_MARKED] + bytes[TABLE_PAUSES];
    uint64_t chains = trace->output.size - bytes[TABLE_SERIES] - marks;
    bool is_stubborn = attempt >= 4;
    if (marks >= trace->output.size / 4 || is_stubborn) {
        if (bytes[TABLE_MARKED] < marks / 2 || !marks_thin_states(contents->marks))
            marks_thin_names(contents->marks);
        if (bytes[TABLE_PAUSES] >= marks / 4)
            marks_thin_pauses(contents->marks);
    }
    if (bytes[TABLE_SERIES] >= trace->output.size / 4 || is_stubborn)
        timelines_shrink(contents->timelines,
                         (size_t)((double)contents->timelines->history.bytes * share));
    if (chains < trace->output.size / 2 && !is_stubborn)
        return trace->least_written;
    uint64_t least = least_for_share(contents, trace, share);
    least = MIN_OF(MAX_OF(least, is_stubborn ? 2 * trace->least_written : 0), UINT64_C(1) << 61);
    timelines_drop_below(contents->timelines, least);
    return least;
}

/* The first file is written under its final name: that saves a short process a rename. */
static int write_draft(const struct contents *contents, struct trace *draft, bool in_place)
{
    draft->names.catalog = contents->catalog;
    draft->chains = contents->chains;
    if (!(in_place ? trace_file_create : trace_file_create_draft)(&draft->output.file,
                                                                  contents->identity->stem))
        return errno;
    write_everything(contents, draft);
    return draft->output.error;
}

static int publish(struct trace_writer *writer, const struct trace_identity *identity,
                   bool in_place)
{
    struct trace_file *file = &writer->trace.output.file, *draft = &writer->draft.output.file;
    ASSERT(draft->size == writer->draft.output.size);
    if (!in_place) {
        if (!trace_file_replace(file, draft, identity->stem))
            return errno;
        *draft = *file;
        *file = (struct trace_file){0};
    }
    trace_free(&writer->trace);
    writer->trace = writer->draft;
    writer->trace.output.budget = identity->image.max_trace_bytes;
    writer->draft = (struct trace){0};
    return 0;
}

/* While the program runs, a new file leaves room to append to. */
static int rewrite(struct trace_writer *writer, const struct contents *contents,
                   uint64_t least_written)
{
    uint64_t budget = contents->identity->image.max_trace_bytes;
    if (!contents->ending)
        budget = budget / 4 * 3;
    bool in_place = !writer_path(writer);
    struct trace *draft = &writer->draft;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        *draft = (struct trace){.output.budget = budget, .least_written = least_written};
        int error = write_draft(contents, draft, in_place);
        uint64_t size = draft->output.size;
        if (!error && size <= budget)
            error = publish(writer, contents->identity, in_place);
        writer_abandon_draft(writer);
        if (!error && size > budget)
            least_written = shed(contents, draft, 0.85 * (double)budget / (double)size, attempt);
        trace_free(draft);
        if (error || size <= budget)
            return error;
    }
    return EFBIG;
}

static bool can_append(const struct output *output)
{
    return output->file.path && !output->error && output->size <= output->budget;
}

static bool is_outdated(const struct contents *contents, const struct written *written)
{
    return written->history_version != contents->timelines->history.version ||
           written->marks_version != contents->marks->version ||
           written->catalog_version != contents->catalog->version;
}

static bool append(const struct contents *contents, struct trace *trace)
{
    if (!can_append(&trace->output) || is_outdated(contents, &trace->written))
        return false;
    write_news(contents, trace, false);
    return can_append(&trace->output);
}

/* A chain that has changed since the peak will differ at the next one from what is written. */
static void forget_changes(struct accounts *accounts, bool has_new_peak)
{
    bitset_clear(&accounts->changed_since_flush);
    if (has_new_peak)
        BITSET_FOR_EACH (chain, &accounts->changed_since_written_peak)
            if (accounts->by_chain.items[chain].epoch != accounts->epoch)
                bitset_remove(&accounts->changed_since_written_peak, chain);
}

/* A large file that is mostly chains gains little, and the user is waiting. */
static bool is_worth_compacting(const struct trace *trace)
{
    return trace->nodes.count <= MAX_OF(MOST_NODES_TO_COMPACT, trace->written.superseded_rows);
}

/* Completes the appended file first, so that it is whole also if there is no room for another. */
static int finish(struct trace_writer *writer, const struct contents *contents)
{
    bool is_whole = append(contents, &writer->trace);
    if (is_whole && !is_worth_compacting(&writer->trace) && !writer->trace.least_written)
        return 0;
    timelines_even_out(contents->timelines);
    int error = rewrite(writer, contents, 0);
    return is_whole ? 0 : error;
}

int writer_update(struct trace_writer *writer, const struct contents *contents)
{
    struct trace *trace = &writer->trace;
    timelines_close_step(contents->timelines);
    if (contents->ending) {
        int error = finish(writer, contents);
        /* `bfm run` can return before this process has ended. */
        trace_file_unlock(&trace->output.file);
        return error;
    }
    struct written before = trace->written;
    int error = append(contents, trace) ? 0 : rewrite(writer, contents, trace->least_written);
    ASSERT(error || trace->output.file.size <= contents->identity->image.max_trace_bytes);
    for (size_t i = 0; i < MEMORY_KINDS && !error; i++) {
        struct accounts *accounts = &contents->timelines->accounts[i];
        forget_changes(accounts, before.peak_epochs[i] != accounts->epoch);
    }
    return error;
}

const char *writer_path(const struct trace_writer *writer)
{
    return writer->trace.output.file.path;
}

void writer_abandon_draft(struct trace_writer *writer)
{
    trace_file_remove(&writer->draft.output.file);
}

void writer_free(struct trace_writer *writer)
{
    trace_free(&writer->trace);
    trace_free(&writer->draft);
}
