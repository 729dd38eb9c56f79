/* The tables that give chains' amounts at one instant, and the choice of the chains in them. */
#include "tracer/format/scaled.h"
#include "tracer/ledger/writer/rows.h"

/* A chain that holds nothing waits for the end, unless it has this share of the bytes or calls. */
#define CHURN_SHARE 1000

#define ERROR_BITS 6

/* Sizes are spread by up to an eighth, so that a limit can fall between many equal chains. */
static uint64_t rank_of(uint32_t chain, uint64_t bytes)
{
    return (bytes + 8) + (bytes + 8) / 8 * (hash_step(0, chain) % 256) / 256;
}

/* A chain that the file names is kept up to date, whatever it holds. */
static bool deserves_row(const struct trace *trace, uint32_t chain, uint64_t bytes, uint64_t blocks)
{
    return (blocks && rank_of(chain, bytes) >= trace->least_written) ||
           trace_has_chain(trace, chain);
}

static bool has_notable_churn(const struct contents *contents, const struct trace *trace,
                              const struct accounts *accounts, uint32_t chain)
{
    const struct account *account = &accounts->by_chain.items[chain];
    const struct account *total = &accounts->by_chain.items[CHAIN_TOTAL];
    if (contents->ending && !trace->least_written)
        return true;
    return (account->allocated > total->allocated / CHURN_SHARE ||
            account->allocations > total->allocations / CHURN_SHARE) &&
           rank_of(chain, account->allocated) >= trace->least_written;
}

static uint64_t rounded_error(uint64_t error)
{
    return round_to_bits(error, ERROR_BITS);
}

#define STATE_CELLS(trace, kind, id, state)                                                        \
    .memory = (kind), .chain = trace_chain(trace, id), .bytes = (state).bytes,                     \
    .blocks = (state).blocks, .bytes_error = rounded_error((uint64_t)(state).bytes_error),         \
    .blocks_error = rounded_error((uint64_t)(state).blocks_error)

typedef void row_writer(const struct contents *contents, struct trace *trace, uint32_t memory,
                        uint32_t chain);

/* The total comes last: in a file that is cut, it shows that the chains are all there. */
static void write_rows(const struct contents *contents, struct trace *trace, uint32_t memory,
                       const struct bitset *chains, row_writer *write_row)
{
    BITSET_FOR_EACH (chain, chains) {
        if (chain != CHAIN_TOTAL)
            write_row(contents, trace, memory, chain);
        trace_end_chunk_if_full(trace);
    }
    if (bitset_has(chains, CHAIN_TOTAL) || (memory == MEMORY_HEAP && !trace->written.has_begun))
        write_row(contents, trace, memory, CHAIN_TOTAL);
}

static void write_peak_row(const struct contents *contents, struct trace *trace, uint32_t memory,
                           uint32_t chain)
{
    struct bitset *listed = &trace->written.in_peak[memory];
    const struct accounts *accounts = &contents->timelines->accounts[memory];
    struct chain_state state = accounts_state_at_peak(accounts, chain);
    if (accounts_had_at_peak(accounts, chain) || chain == CHAIN_TOTAL) {
        if (!deserves_row(trace, chain, state.bytes, state.blocks))
            return;
        bitset_add(listed, chain);
    } else {
        if (!bitset_has(listed, chain))
            return;
        bitset_remove(listed, chain);
        state = (struct chain_state){0};
    }
    ADD_ROW(&trace->output.encoder, TABLE_PEAK, STATE_CELLS(trace, memory, chain, state),
            .since = state.since);
}

void write_peaks(const struct contents *contents, struct trace *trace)
{
    for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++) {
        const struct accounts *accounts = &contents->timelines->accounts[memory];
        if (trace->written.peak_epochs[memory] == accounts->epoch && trace->written.has_begun)
            continue;
        trace->written.peak_epochs[memory] = accounts->epoch;
        write_rows(contents, trace, memory,
                   trace->written.has_begun ? &accounts->changed_since_written_peak
                                            : &accounts->ever_changed,
                   write_peak_row);
    }
}

static void write_latest_row(const struct contents *contents, struct trace *trace, uint32_t memory,
                             uint32_t chain)
{
    const struct accounts *accounts = &contents->timelines->accounts[memory];
    const struct amount *held = &accounts->by_chain.items[chain].held;
    struct bitset *listed = &trace->written.in_latest[memory];
    if (bitset_has(listed, chain) && !bitset_has(&accounts->changed_since_flush, chain))
        return;
    if (!has_notable_churn(contents, trace, accounts, chain) &&
        !deserves_row(trace, chain, held->bytes, held->blocks))
        return;
    trace->written.superseded_rows += bitset_has(listed, chain);
    bitset_add(listed, chain);
    struct chain_state state = accounts_state(accounts, chain);
    struct chain_churn churn = accounts_churn(accounts, chain);
    ADD_ROW(&trace->output.encoder, TABLE_LATEST, STATE_CELLS(trace, memory, chain, state),
            .allocations = churn.allocations, .allocated = churn.allocated,
            .allocations_error = rounded_error(churn.allocations_error),
            .allocated_error = rounded_error(churn.allocated_error),
            .short_lived = churn.short_lived);
}

void write_latest(const struct contents *contents, struct trace *trace)
{
    bool looks_at_all = !trace->written.has_begun || contents->ending;
    for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++) {
        const struct accounts *accounts = &contents->timelines->accounts[memory];
        write_rows(contents, trace, memory,
                   looks_at_all ? &accounts->ever_changed : &accounts->changed_since_flush,
                   write_latest_row);
    }
}

static void write_marked(const struct contents *contents, struct trace *trace, size_t mark)
{
    const struct marks *marks = contents->marks;
    for (size_t *next = &trace->written.marked;
         *next < marks->states.count && marks->states.items[*next].mark == mark; ++*next) {
        struct marked state = marks->states.items[*next];
        trace_end_chunk_if_full(trace);
        if (deserves_row(trace, state.chain, state.bytes, state.blocks))
            ADD_ROW(&trace->output.encoder, TABLE_MARKED,
                    STATE_CELLS(trace, state.memory, state.chain, state), .mark = mark);
    }
}

void write_marks(const struct contents *contents, struct trace *trace)
{
    struct written *written = &trace->written;
    struct encoder *encoder = &trace->output.encoder;
    while (written->marks < contents->marks->marks.count) {
        struct mark mark = contents->marks->marks.items[written->marks++];
        trace_end_chunk_if_full(trace);
        ADD_ROW(encoder, TABLE_MARKS, .time = mark.time,
                .name = encoder_text(encoder, mark.name, strlen(mark.name)), .exact = mark.exact);
        write_marked(contents, trace, written->marks);
    }
    for (; written->pauses < contents->marks->pauses.count; written->pauses++) {
        ADD_ROW(encoder, TABLE_PAUSES, .time = contents->marks->pauses.items[written->pauses],
                .paused = written->pauses % 2 == 0);
        trace_end_chunk_if_full(trace);
    }
}

/* Its rows refer to each other, so the budget takes all or none. */
static void write_reach(const struct reach *reach, struct trace *trace, uint64_t scan)
{
    for (size_t i = 0; i < reach->rows.count && !trace->least_written; i++) {
        const struct reach_row *row = &reach->rows.items[i];
        ADD_ROW(&trace->output.encoder, TABLE_LOST_REACH, .scan = scan, .parent = row->parent,
                .chain = trace_chain(trace, row->chain), .bytes = row->bytes,
                .blocks = row->blocks);
        trace_end_chunk_if_full(trace);
    }
}

static void write_scan(const struct contents *contents, struct trace *trace)
{
    const struct scan_result *scan = &contents->scans->latest;
    uint64_t number = contents->scans->completed;
    for (size_t i = 0; i < scan->losses.chains.count; i++) {
        const struct loss *loss = &scan->losses.chains.items[i];
        if (deserves_row(trace, loss->chain, loss->lost.amount.bytes + loss->hanging.bytes, 1))
            ADD_ROW(&trace->output.encoder, TABLE_LOST, .scan = number,
                    .chain = trace_chain(trace, loss->chain), .bytes = loss->lost.amount.bytes,
                    .blocks = whole_blocks(loss->lost.amount.blocks),
                    .bytes_error = rounded_error(standard_error(loss->lost.bytes_variance)),
                    .hanging_bytes = loss->hanging.bytes,
                    .hanging_blocks = whole_blocks(loss->hanging.blocks),
                    .root_bytes = loss->roots.bytes,
                    .root_blocks = whole_blocks(loss->roots.blocks));
        trace_end_chunk_if_full(trace);
    }
    for (size_t i = 0; i < scan->losses.hanging.count; i++) {
        const struct hanging *pair = &scan->losses.hanging.items[i];
        if (rank_of(pair->chain, pair->amount.bytes) >= trace->least_written)
            ADD_ROW(&trace->output.encoder, TABLE_HANGING, .scan = number,
                    .root_chain = trace_chain(trace, pair->root_chain),
                    .chain = trace_chain(trace, pair->chain), .bytes = pair->amount.bytes,
                    .blocks = whole_blocks(pair->amount.blocks));
        trace_end_chunk_if_full(trace);
    }
    write_reach(&scan->reach, trace, number);
    ADD_ROW(&trace->output.encoder, TABLE_SCANS, .scan = number, .time = scan->time,
            .at_exit = scan->at_exit, .threads_unknown = scan->threads_unknown,
            .found_bytes = scan->losses.found_bytes, .found_blocks = scan->losses.found_blocks,
            .unasked = scan->is_unasked);
}

void write_findings(const struct contents *contents, struct trace *trace)
{
    struct written *written = &trace->written;
    size_t listed = MIN_OF(contents->bad_frees->first.count, trace->least_written ? 1 : SIZE_MAX);
    while (written->bad_frees < listed) {
        struct bad_free bad = contents->bad_frees->first.items[written->bad_frees++];
        uint32_t chain = trace_chain(trace, bad.chain);
        ADD_ROW(&trace->output.encoder, TABLE_BAD_FREES, .time = bad.time, .kind = bad.is_invalid,
                .address = bad.address, .chain = chain,
                .allocation_chain = trace_chain(trace, bad.block.chain), .size = bad.block.size);
    }
    if (written->scans != contents->scans->completed)
        write_scan(contents, trace);
    written->scans = contents->scans->completed;
}

uint64_t least_for_share(const struct contents *contents, const struct trace *trace, double share)
{
    uint32_t *counts = allocate_zeroed(SCALED_CODES, sizeof *counts);
    double written = 0;
    for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++) {
        const struct accounts *accounts = &contents->timelines->accounts[memory];
        BITSET_FOR_EACH (chain, &accounts->ever_changed) {
            uint64_t bytes = MAX_OF(accounts->by_chain.items[chain].held.bytes,
                                    accounts_state_at_peak(accounts, chain).bytes);
            uint64_t rank = rank_of(chain, bytes);
            if (chain != CHAIN_TOTAL && rank >= trace->least_written) {
                counts[scaled_code(rank)]++;
                written++;
            }
        }
    }
    uint64_t code = SCALED_CODES - 1;
    for (double kept = counts[code]; code > 0 && kept <= written * share;)
        kept += counts[--code];
    free(counts);
    return written > 0 ? scaled_value(code + 1) : 2 * trace->least_written + 1;
}
