#include "tracer/ledger/writer/writer.h"

#include <errno.h>

#include "tracer/ledger/writer/contents.h"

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

static void write_news(const struct ledger *ledger, struct edition *edition, bool has_peaks)
{
    struct progress *progress = &edition->progress;
    uint64_t now = ledger->recorder.now, size = edition->size;
    write_series(ledger, edition, ledger->recorder.history.bytes);
    if (!has_peaks)
        write_peaks(ledger, edition);
    write_marks(ledger, edition);
    write_findings(ledger, edition);
    write_latest(ledger, edition);
    write_figures(ledger, edition);
    if (ledger->has_ended)
        write_ending(ledger, edition);
    if (has_rows(&edition->encoder) || edition->size != size ||
        now - progress->time >= QUIET_CLOCK_MICROSECONDS) {
        ADD_ROW(&edition->encoder, TABLE_CLOCK, now);
        progress->time = now;
    }
    edition_end_frame(edition);
    progress->has_begun = true;
}

static uint64_t latest_peak_time(const struct recorder *recorder)
{
    uint64_t time = 0;
    for (size_t i = 0; i < BOOK_COUNT; i++)
        time = MAX_OF(time, recorder->books[i].peak_time);
    return time;
}

static void write_everything(const struct ledger *ledger, struct edition *edition)
{
    const struct history *history = &ledger->recorder.history;
    edition->progress.history_version = history->version;
    edition->progress.marks_version = ledger->marks.version;
    edition_write_header(edition);
    write_identity(ledger, edition);
    edition_end_frame(edition);

    bool has_peaks = false;
    size_t part = MAX_OF(history->bytes / TIMELINE_PARTS + 1, SMALLEST_PART_BYTES);
    for (size_t until = part; until < history->bytes; until += part) {
        write_series(ledger, edition, until);
        uint64_t time = edition->progress.history.last_end;
        if (!has_peaks && time >= latest_peak_time(&ledger->recorder)) {
            write_peaks(ledger, edition);
            has_peaks = true;
        }
        ADD_ROW(&edition->encoder, TABLE_CLOCK, time);
        edition_end_frame(edition);
    }
    write_news(ledger, edition, has_peaks);
}

/* Gives up detail where the edition has spent the most, to come down to this share of its size. */
static void shed(struct ledger *ledger, const struct edition *edition, double share, int attempt)
{
    const uint64_t *bytes = edition->table_bytes;
    uint64_t marks = bytes[TABLE_MARKS] + bytes[TABLE_MARKED] + bytes[TABLE_PAUSES];
    uint64_t chains = edition->size - bytes[TABLE_SERIES] - marks;
    bool is_stubborn = attempt >= 4;
    if (marks >= edition->size / 4 || is_stubborn) {
        if (bytes[TABLE_MARKED] < marks / 2 || !marks_thin_states(&ledger->marks))
            marks_thin_names(&ledger->marks);
        if (bytes[TABLE_PAUSES] >= marks / 4)
            marks_thin_pauses(&ledger->marks);
    }
    if (bytes[TABLE_SERIES] >= edition->size / 4 || is_stubborn)
        recorder_shrink(&ledger->recorder,
                        (size_t)((double)ledger->recorder.history.bytes * share));
    if (chains >= edition->size / 2 || is_stubborn) {
        uint64_t least = least_for_share(ledger, share);
        ledger->least_written =
            MIN_OF(MAX_OF(least, is_stubborn ? 2 * ledger->least_written : 0), UINT64_C(1) << 61);
        recorder_drop_below(&ledger->recorder, ledger->least_written);
    }
}

/* The first edition is written under its final name: that saves a short process a rename. */
static int write_draft(struct ledger *ledger, struct edition *draft, uint64_t budget, bool in_place)
{
    *draft = (struct edition){
        .budget = budget, .catalog = &ledger->catalog, .chains = ledger->chains.tree};
    if (!(in_place ? trace_file_create : trace_file_create_draft)(&draft->file,
                                                                  ledger->identity.stem))
        return errno;
    write_everything(ledger, draft);
    return draft->error;
}

static int publish(struct ledger *ledger, struct edition *draft, bool in_place)
{
    if (!in_place) {
        if (!trace_file_replace(&ledger->edition.file, &draft->file, ledger->identity.stem))
            return errno;
        draft->file = ledger->edition.file;
        ledger->edition.file = (struct trace_file){0};
    }
    edition_free(&ledger->edition);
    ledger->edition = *draft;
    ledger->edition.budget = ledger->identity.image.max_trace_bytes;
    *draft = (struct edition){0};
    return 0;
}

/* While the program runs, a new file leaves room to append to. */
static int rewrite(struct ledger *ledger)
{
    uint64_t budget = ledger->identity.image.max_trace_bytes;
    if (!ledger->has_ended)
        budget = budget / 4 * 3;
    bool in_place = !ledger->edition.file.path;
    struct edition *draft = &ledger->draft;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        int error = write_draft(ledger, draft, budget, in_place);
        bool fits = draft->size <= budget;
        if (!error && fits)
            error = publish(ledger, draft, in_place);
        trace_file_remove(&draft->file);
        if (!error && !fits)
            shed(ledger, draft, 0.85 * (double)budget / (double)draft->size, attempt);
        edition_free(draft);
        if (error || fits)
            return error;
    }
    return EFBIG;
}

static bool can_append(const struct ledger *ledger)
{
    const struct edition *edition = &ledger->edition;
    return edition->file.path && !edition->error && edition->size <= edition->budget;
}

static bool is_outdated(const struct ledger *ledger)
{
    const struct progress *progress = &ledger->edition.progress;
    return progress->history_version != ledger->recorder.history.version ||
           progress->marks_version != ledger->marks.version;
}

static bool append(struct ledger *ledger)
{
    if (!can_append(ledger) || is_outdated(ledger))
        return false;
    write_news(ledger, &ledger->edition, false);
    return can_append(ledger);
}

/* A chain that has changed since the peak will differ at the next one from what is written. */
static void forget_changes(struct book *book, bool has_new_peak)
{
    bitset_clear(&book->changed_since_flush);
    if (has_new_peak)
        BITSET_FOR_EACH (chain, &book->changed_since_written_peak)
            if (book->accounts.items[chain].epoch != book->epoch)
                bitset_remove(&book->changed_since_written_peak, chain);
}

/* A large file that is mostly chains gains little, and the user is waiting. */
static bool is_worth_compacting(const struct edition *edition)
{
    return edition->nodes.count <= MAX_OF(MOST_NODES_TO_COMPACT, edition->progress.superseded_rows);
}

/* The appended file is completed first, so that it is whole also if there is no room for another.
 */
static int finish(struct ledger *ledger)
{
    bool is_whole = append(ledger);
    if (is_whole && !is_worth_compacting(&ledger->edition) && !ledger->least_written)
        return 0;
    ledger->least_written = 0;
    recorder_even_out(&ledger->recorder);
    int error = rewrite(ledger);
    return is_whole ? 0 : error;
}

int writer_update(struct ledger *ledger)
{
    recorder_close_bucket(&ledger->recorder);
    if (ledger->has_ended)
        return finish(ledger);
    struct progress before = ledger->edition.progress;
    int error = append(ledger) ? 0 : rewrite(ledger);
    for (size_t i = 0; i < BOOK_COUNT && !error; i++) {
        struct book *book = &ledger->recorder.books[i];
        forget_changes(book, before.peak_epochs[i] != book->epoch);
    }
    return error;
}
