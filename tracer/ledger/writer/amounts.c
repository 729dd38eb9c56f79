/* The tables that give chains' amounts at one instant, and the choice of the chains in them. */
#include "tracer/format/scaled.h"
#include "tracer/ledger/writer/contents.h"

/* A chain that holds nothing waits for the end, unless it has this share of the bytes or calls. */
#define CHURN_SHARE 1000

#define ERROR_BITS 6

/* Sizes are spread by up to an eighth, so that a limit can fall between many equal chains. */
static uint64_t rank_of(uint32_t chain, uint64_t bytes)
{
    return (bytes + 8) + (bytes + 8) / 8 * (hash_step(0, chain) % 256) / 256;
}

/* A chain that the file names is kept up to date, whatever it holds. */
static bool deserves_row(const struct ledger *ledger, const struct edition *edition, uint32_t chain,
                         uint64_t bytes, uint64_t blocks)
{
    return (blocks && rank_of(chain, bytes) >= ledger->least_written) ||
           edition_has_chain(edition, chain);
}

static bool has_notable_churn(const struct ledger *ledger, const struct book *book, uint32_t chain)
{
    const struct account *account = &book->accounts.items[chain];
    const struct account *total = &book->accounts.items[CHAIN_TOTAL];
    if (ledger->has_ended && !ledger->least_written)
        return true;
    return (account->allocated > total->allocated / CHURN_SHARE ||
            account->allocations > total->allocations / CHURN_SHARE) &&
           rank_of(chain, account->allocated) >= ledger->least_written;
}

static uint64_t rounded_error(uint64_t error)
{
    return round_to_bits(error, ERROR_BITS);
}

#define BALANCE_CELLS(edition, memory, chain, balance)                                             \
    (memory), edition_chain(edition, chain), (balance).bytes, (balance).blocks,                    \
        rounded_error((uint64_t)(balance).bytes_error),                                            \
        rounded_error((uint64_t)(balance).blocks_error)

typedef void row_writer(const struct ledger *ledger, struct edition *edition, uint32_t memory,
                        uint32_t chain);

/* The total comes last: in a file that is cut, it shows that the chains are all there. */
static void write_rows(const struct ledger *ledger, struct edition *edition, uint32_t memory,
                       const struct bitset *chains, row_writer *write_row)
{
    BITSET_FOR_EACH (chain, chains) {
        if (chain != CHAIN_TOTAL)
            write_row(ledger, edition, memory, chain);
        edition_end_frame_if_full(edition);
    }
    if (bitset_has(chains, CHAIN_TOTAL) || (memory == MEMORY_HEAP && !edition->progress.has_begun))
        write_row(ledger, edition, memory, CHAIN_TOTAL);
}

static void write_peak_row(const struct ledger *ledger, struct edition *edition, uint32_t memory,
                           uint32_t chain)
{
    struct bitset *listed = &edition->progress.in_peak[memory];
    struct balance balance = book_balance_at_peak(&ledger->recorder.books[memory], chain);
    if (balance.blocks || chain == CHAIN_TOTAL) {
        if (!deserves_row(ledger, edition, chain, balance.bytes, balance.blocks))
            return;
        bitset_add(listed, chain);
    } else {
        if (!bitset_has(listed, chain))
            return;
        bitset_remove(listed, chain);
        balance = (struct balance){0};
    }
    ADD_ROW(&edition->encoder, TABLE_PEAK, BALANCE_CELLS(edition, memory, chain, balance),
            balance.since);
}

void write_peaks(const struct ledger *ledger, struct edition *edition)
{
    for (uint32_t memory = 0; memory < BOOK_COUNT; memory++) {
        const struct book *book = &ledger->recorder.books[memory];
        if (edition->progress.peak_epochs[memory] == book->epoch && edition->progress.has_begun)
            continue;
        edition->progress.peak_epochs[memory] = book->epoch;
        write_rows(ledger, edition, memory,
                   edition->progress.has_begun ? &book->changed_since_written_peak
                                               : &book->ever_changed,
                   write_peak_row);
    }
}

static void write_latest_row(const struct ledger *ledger, struct edition *edition, uint32_t memory,
                             uint32_t chain)
{
    const struct book *book = &ledger->recorder.books[memory];
    const struct holding *held = &book->accounts.items[chain].held;
    struct bitset *listed = &edition->progress.in_latest[memory];
    if (bitset_has(listed, chain) && !bitset_has(&book->changed_since_flush, chain))
        return;
    if (!has_notable_churn(ledger, book, chain) &&
        !deserves_row(ledger, edition, chain, held->bytes, held->blocks))
        return;
    edition->progress.superseded_rows += bitset_has(listed, chain);
    bitset_add(listed, chain);
    struct balance balance = book_balance(book, chain);
    struct turnover turnover = book_turnover(book, chain);
    ADD_ROW(&edition->encoder, TABLE_LATEST, BALANCE_CELLS(edition, memory, chain, balance),
            turnover.allocations, turnover.allocated, rounded_error(turnover.allocations_error),
            rounded_error(turnover.allocated_error), turnover.short_lived);
}

void write_latest(const struct ledger *ledger, struct edition *edition)
{
    bool looks_at_all = !edition->progress.has_begun || ledger->has_ended;
    for (uint32_t memory = 0; memory < BOOK_COUNT; memory++) {
        const struct book *book = &ledger->recorder.books[memory];
        write_rows(ledger, edition, memory,
                   looks_at_all ? &book->ever_changed : &book->changed_since_flush,
                   write_latest_row);
    }
}

static void write_marked(const struct ledger *ledger, struct edition *edition, size_t mark)
{
    const struct marks *marks = &ledger->marks;
    for (size_t *next = &edition->progress.marked;
         *next < marks->states.count && marks->states.items[*next].mark == mark; ++*next) {
        struct marked state = marks->states.items[*next];
        edition_end_frame_if_full(edition);
        if (deserves_row(ledger, edition, state.chain, state.bytes, state.blocks))
            ADD_ROW(&edition->encoder, TABLE_MARKED,
                    BALANCE_CELLS(edition, state.memory, state.chain, state), mark);
    }
}

void write_marks(const struct ledger *ledger, struct edition *edition)
{
    struct progress *progress = &edition->progress;
    struct encoder *encoder = &edition->encoder;
    while (progress->marks < ledger->marks.marks.count) {
        struct mark mark = ledger->marks.marks.items[progress->marks++];
        edition_end_frame_if_full(edition);
        ADD_ROW(encoder, TABLE_MARKS, mark.time,
                encoder_text(encoder, mark.name, strlen(mark.name)), mark.exact);
        write_marked(ledger, edition, progress->marks);
    }
    for (; progress->pauses < ledger->marks.pauses.count; progress->pauses++) {
        ADD_ROW(encoder, TABLE_PAUSES, ledger->marks.pauses.items[progress->pauses],
                progress->pauses % 2 == 0);
        edition_end_frame_if_full(edition);
    }
}

static void write_scan(const struct ledger *ledger, struct edition *edition)
{
    const struct scan *scan = &ledger->scans.latest;
    uint64_t number = ledger->scans.completed;
    for (size_t i = 0; i < scan->losses.count; i++) {
        const struct loss *loss = &scan->losses.items[i];
        if (deserves_row(ledger, edition, loss->chain, loss->lost.bytes + loss->hanging.bytes, 1))
            ADD_ROW(&edition->encoder, TABLE_LOST, number, edition_chain(edition, loss->chain),
                    loss->lost.bytes, whole_blocks(loss->lost.blocks),
                    rounded_error(standard_error(loss->bytes_variance)), loss->hanging.bytes,
                    whole_blocks(loss->hanging.blocks));
        edition_end_frame_if_full(edition);
    }
    for (size_t i = 0; i < scan->hanging.count; i++) {
        const struct hanging *pair = &scan->hanging.items[i];
        if (rank_of(pair->chain, pair->amount.bytes) >= ledger->least_written)
            ADD_ROW(&edition->encoder, TABLE_HANGING, number,
                    edition_chain(edition, pair->root_chain), edition_chain(edition, pair->chain),
                    pair->amount.bytes, whole_blocks(pair->amount.blocks));
        edition_end_frame_if_full(edition);
    }
    ADD_ROW(&edition->encoder, TABLE_SCANS, number, scan->time, scan->at_exit,
            scan->threads_unknown, scan->found_bytes, scan->found_blocks);
}

void write_findings(const struct ledger *ledger, struct edition *edition)
{
    struct progress *progress = &edition->progress;
    size_t listed = MIN_OF(ledger->bad_frees.count, ledger->least_written ? 1 : SIZE_MAX);
    while (progress->bad_frees < listed) {
        struct bad_free bad = ledger->bad_frees.items[progress->bad_frees++];
        uint32_t chain = edition_chain(edition, bad.chain);
        ADD_ROW(&edition->encoder, TABLE_BAD_FREES, bad.time, bad.is_invalid, bad.address, chain,
                edition_chain(edition, bad.block.chain), bad.block.size);
    }
    if (progress->scans != ledger->scans.completed)
        write_scan(ledger, edition);
    progress->scans = ledger->scans.completed;
}

uint64_t least_for_share(const struct ledger *ledger, double share)
{
    uint32_t *counts = allocate_zeroed(SCALED_CODES, sizeof *counts);
    double written = 0;
    for (uint32_t memory = 0; memory < BOOK_COUNT; memory++) {
        const struct book *book = &ledger->recorder.books[memory];
        BITSET_FOR_EACH (chain, &book->ever_changed) {
            uint64_t bytes = MAX_OF(book->accounts.items[chain].held.bytes,
                                    book_balance_at_peak(book, chain).bytes);
            uint64_t rank = rank_of(chain, bytes);
            if (chain != CHAIN_TOTAL && rank >= ledger->least_written) {
                counts[scaled_code(rank)]++;
                written++;
            }
        }
    }
    uint64_t code = SCALED_CODES - 1;
    for (double kept = counts[code]; code > 0 && kept <= written * share;)
        kept += counts[--code];
    free(counts);
    return written > 0 ? scaled_value(code + 1) : 2 * ledger->least_written + 1;
}
