#include "tracer/ledger/ledger.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "libbfm/assert.h"
#include "tracer/ledger/state.h"

static __attribute__((format(printf, 2, 3))) bool fail(struct ledger *ledger, const char *format,
                                                       ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(ledger->error, sizeof ledger->error, format, arguments);
    va_end(arguments);
    return false;
}

typedef bool ledger_step(struct ledger *ledger, const void *argument);

/* If memory runs out, the accounts are left half changed. The trace stays as it was last written.
 */
static bool guarded(struct ledger *ledger, ledger_step *step, const void *argument)
{
    jmp_buf escape;
    if (!ledger->is_broken) {
        ASSERT(!out_of_memory_exit && ledger->queued == 0);
        if (setjmp(escape) == 0) {
            out_of_memory_exit = &escape;
            bool succeeded = step(ledger, argument);
            out_of_memory_exit = NULL;
            return succeeded;
        }
        out_of_memory_exit = NULL;
        ledger->is_broken = true;
        writer_abandon_draft(&ledger->writer);
    }
    return fail(ledger, "the accountant is out of memory; raise the limit, or use --mode page with "
                        "a larger --interval");
}

static struct ranges ranges_of(struct ledger *ledger, enum memory memory)
{
    return (struct ranges){.accounts = &ledger->timelines.accounts[memory],
                           .ages = &ledger->ages[memory]};
}

static bool set_up(struct ledger *ledger, const void *argument)
{
    identity_init(&ledger->identity, argument);
    const struct image *image = &ledger->identity.image;
    size_t share = (size_t)MIN_OF(image->max_trace_bytes / 2, SIZE_MAX / 4);
    chains_init(&ledger->chains);
    timelines_init(&ledger->timelines, ledger->chains.tree,
                   image->mode == WIRE_MODE_PAGE ? image->interval : 0, share);
    ledger->marks.limit = share;
    for (size_t i = 0; i < BLOCK_KINDS; i++)
        ledger->ages[i] = (struct ages){.accounts = &ledger->timelines.accounts[i],
                                        .summed_chains = &ledger->timelines.summed_chains};
    ledger->mappings = ranges_of(ledger, MEMORY_MAPPED);
    ledger->pool = ranges_of(ledger, MEMORY_POOL);
    ledger->stacks = ranges_of(ledger, MEMORY_STACK);
    blocks_init(&ledger->blocks, image->mode == WIRE_MODE_EXACT);
    ledger->residency = (struct residency){.accounts = ledger->timelines.accounts,
                                           .blocks = &ledger->blocks,
                                           .mappings = &ledger->mappings,
                                           .stacks = &ledger->stacks};
    if (image->is_surveyed)
        residency_start(&ledger->residency);
    return true;
}

struct ledger *ledger_create(const struct image *image)
{
    struct ledger *ledger = calloc(1, sizeof *ledger);
    if (ledger && !guarded(ledger, set_up, image)) {
        ledger_destroy(ledger);
        return NULL;
    }
    return ledger;
}

/* Everything that belongs to one process's own history. */
static void forget_history(struct ledger *ledger)
{
    writer_free(&ledger->writer);
    forget_slots(ledger);
    jit_code_free(&ledger->jit_code);
    marks_free(&ledger->marks);
    scans_free(&ledger->scans);
    for (size_t i = 0; i < BLOCK_KINDS; i++)
        ages_free(&ledger->ages[i]);
    ledger->census = (struct census){0};
    vector_free(&ledger->bad_frees.first);
    ledger->bad_frees.count = ledger->rss_peak_bytes = 0;
    ledger->has_ended = false;
}

void ledger_destroy(struct ledger *ledger)
{
    if (!ledger)
        return;
    forget_history(ledger);
    identity_free(&ledger->identity);
    sparse_free(&ledger->modules.ids);
    sparse_free(&ledger->locations.ids);
    catalog_free(&ledger->catalog);
    sparse_free(&ledger->allocators.by_location);
    chains_free(&ledger->chains);
    blocks_free(&ledger->blocks);
    ranges_free(&ledger->mappings);
    ranges_free(&ledger->pool);
    ranges_free(&ledger->stacks);
    vector_free(&ledger->ended.ranges);
    residency_free(&ledger->residency);
    timelines_free(&ledger->timelines);
    free(ledger);
}

struct slot_events {
    uint32_t slot;
    const void *events;
    size_t bytes;
};

static bool apply_run(struct ledger *ledger, const void *argument)
{
    const struct slot_events *run = argument;
    jit_code_follow(ledger);
    const char *fault = apply_events(ledger, run->slot, run->events, run->bytes);
    return !fault || fail(ledger,
                          "received %s; the program may have overwritten the tracer's memory, so "
                          "check it with Valgrind or AddressSanitizer",
                          fault);
}

bool ledger_apply(struct ledger *ledger, uint32_t slot, const void *events, size_t bytes)
{
    return guarded(ledger, apply_run, &(struct slot_events){slot, events, bytes});
}

struct note {
    uint64_t now_ns;
    uint64_t value;
    const void *detail;
};

static void note_parts(struct ledger *ledger)
{
    struct parts parts = residency_parts(&ledger->residency);
    for (enum part part = 0; part < PART_COUNT && ledger->residency.is_on; part++)
        timelines_set_reading(&ledger->timelines, READING_FIRST_PART + part, parts.bytes[part]);
}

static bool take_survey(struct ledger *ledger, const void *argument)
{
    const struct note *note = argument;
    advance_to(ledger, note->now_ns);
    /* The scan's own memory would count as the program's. */
    if (ledger->scans.is_running)
        return true;
    residency_take_survey(&ledger->residency, note->detail);
    note_parts(ledger);
    return true;
}

static bool take_rss(struct ledger *ledger, const void *argument)
{
    const struct note *note = argument;
    advance_to(ledger, note->now_ns);
    timelines_set_reading(&ledger->timelines, READING_RSS, note->value);
    ledger->rss_peak_bytes = MAX_OF(ledger->rss_peak_bytes, note->value);
    residency_catch_up(&ledger->residency);
    note_parts(ledger);
    return true;
}

static bool take_mark(struct ledger *ledger, const void *argument)
{
    const struct note *note = argument;
    advance_to(ledger, note->now_ns);
    add_mark(ledger, note->detail);
    return true;
}

static bool take_pause(struct ledger *ledger, const void *argument)
{
    const struct note *note = argument;
    advance_to(ledger, note->now_ns);
    marks_set_paused(&ledger->marks, ledger->timelines.now, note->value);
    return true;
}

void ledger_note_rss(struct ledger *ledger, uint64_t now_ns, uint64_t rss_bytes)
{
    guarded(ledger, take_rss, &(struct note){now_ns, rss_bytes, NULL});
}

void ledger_expect_rss(struct ledger *ledger, uint64_t rss_bytes, uint64_t bound_bytes)
{
    residency_expect(&ledger->residency, rss_bytes, bound_bytes);
}

void ledger_note_survey(struct ledger *ledger, uint64_t now_ns, const struct survey *survey)
{
    guarded(ledger, take_survey, &(struct note){now_ns, 0, survey});
}

void ledger_note_limits(struct ledger *ledger, struct memory_limits limits)
{
    ledger->limits = limits;
}

void ledger_note_mark(struct ledger *ledger, uint64_t now_ns, const char *name)
{
    guarded(ledger, take_mark, &(struct note){now_ns, 0, name});
}

void ledger_note_paused(struct ledger *ledger, uint64_t now_ns, bool paused)
{
    guarded(ledger, take_pause, &(struct note){now_ns, paused, NULL});
}

static struct contents contents_of(struct ledger *ledger)
{
    return (struct contents){
        .identity = &ledger->identity,
        .catalog = &ledger->catalog,
        .chains = ledger->chains.tree,
        .timelines = &ledger->timelines,
        .marks = &ledger->marks,
        .ages = ledger->ages,
        .census = ledger->census,
        .residency = &ledger->residency,
        .allocators = &ledger->allocators,
        .scans = &ledger->scans,
        .bad_frees = &ledger->bad_frees,
        .unseen = ledger->unseen,
        .rss_peak_bytes = ledger->rss_peak_bytes,
        .limits = ledger->limits,
        .ending = ledger->has_ended ? &ledger->ending : NULL,
    };
}

static bool write_trace(struct ledger *ledger, const void *now_ns)
{
    advance_to(ledger, *(const uint64_t *)now_ns);
    if (ledger->has_ended)
        residency_catch_up(&ledger->residency);
    publish_census(ledger);
    jit_code_update(ledger);
    struct contents contents = contents_of(ledger);
    int error = writer_update(&ledger->writer, &contents);
    if (!error)
        return true;
    bool is_full = error == ENOSPC || error == EDQUOT;
    return fail(ledger,
                "cannot write the trace in %.300s: %s; %schoose another directory with -o "
                "or BFM_OUTPUT",
                ledger->identity.image.directory, strerror(error),
                is_full          ? "free some space, or "
                : error == EFBIG ? "raise the limit on file sizes, lower --max-trace, or "
                                 : "");
}

bool ledger_flush(struct ledger *ledger, uint64_t now_ns)
{
    return ledger->has_ended || guarded(ledger, write_trace, &now_ns);
}

/* RSS is read only now and then. If the kernel has seen more than any reading, and the heap's peak
 * is where the readings were highest or fell short of the heap, then the peak is where it was. */
static void take_kernel_rss_peak(struct ledger *ledger, uint64_t bytes)
{
    if (bytes <= ledger->rss_peak_bytes)
        return;
    const struct accounts *heap = &ledger->timelines.accounts[MEMORY_HEAP];
    uint64_t at_peak = timelines_reading_at_peak(&ledger->timelines, READING_RSS);
    if (at_peak == ledger->rss_peak_bytes || at_peak < heap->peak_bytes) {
        ledger->timelines.readings[READING_RSS].at_peak = bytes;
        ledger->timelines.readings[READING_RSS].epoch = heap->epoch;
    }
    ledger->rss_peak_bytes = bytes;
}

bool ledger_finish(struct ledger *ledger, uint64_t now_ns, const struct ending *ending)
{
    ledger->has_ended = true;
    ledger->ending = *ending;
    take_kernel_rss_peak(ledger, ending->rss_peak_bytes);
    return guarded(ledger, write_trace, &now_ns);
}

/* A forked child has only the thread that forked. */
static void keep_only_stack(struct ledger *ledger, uint64_t kept)
{
    end_stacks(ledger, 0, kept);
    end_stacks(ledger, kept + 1, UINT64_MAX);
}

static void stop_residency(struct ledger *ledger)
{
    struct accounts *accounts = ledger->timelines.accounts;
    residency_free(&ledger->residency);
    accounts[MEMORY_HEAP].all = NULL;
    accounts_free(&accounts[MEMORY_ALL]);
    accounts_init(&accounts[MEMORY_ALL], 0);
    for (enum part part = 0; part < PART_COUNT; part++)
        ledger->timelines.readings[READING_FIRST_PART + part] = (struct reading){0};
}

static bool become_child(struct ledger *ledger, const void *child)
{
    struct trace_identity identity;
    identity_init(&identity, child);
    identity_free(&ledger->identity);
    ledger->identity = identity;
    ledger->identity.is_forked = true;
    keep_only_stack(ledger, identity.image.kept_stack);
    if (!identity.image.is_surveyed)
        stop_residency(ledger);
    ledger->identity.inherited_bytes = accounts_total(&ledger->timelines.accounts[MEMORY_HEAP]);
    forget_history(ledger);
    timelines_restart(&ledger->timelines);
    residency_restart(&ledger->residency);
    rewind_birth_clocks(ledger);
    return true;
}

void ledger_inherit(struct ledger *ledger, const struct image *child)
{
    guarded(ledger, become_child, child);
}

static bool look_for_suspect(struct ledger *ledger, const void *now_ns)
{
    advance_to(ledger, *(const uint64_t *)now_ns);
    bool is_stale = ledger->timelines.now >= ledger->census.time + ledger->census.period_us;
    if (is_stale && census_is_affordable(ledger))
        take_census(ledger);
    return ages_have_suspect(&ledger->ages[MEMORY_HEAP]);
}

bool ledger_has_suspect(struct ledger *ledger, uint64_t now_ns)
{
    return guarded(ledger, look_for_suspect, &now_ns);
}

bool ledger_had_suspect(const struct ledger *ledger)
{
    return ages_have_suspect(&ledger->ages[MEMORY_HEAP]);
}

struct outcome ledger_outcome(const struct ledger *ledger)
{
    const struct accounts *heap = &ledger->timelines.accounts[MEMORY_HEAP];
    const struct losses *losses = &ledger->scans.latest.losses;
    return (struct outcome){
        .path = writer_path(&ledger->writer),
        .peak_bytes = heap->peak_bytes,
        .peak_after_ns = heap->peak_time * 1000,
        .resident_peak_bytes = (ledger->residency.is_on ? heap->all : heap)->peak_bytes,
        .end_bytes = accounts_total(heap),
        .end_blocks = whole_blocks(heap->by_chain.items[CHAIN_TOTAL].held.blocks),
        .bad_frees = ledger->bad_frees.count,
        .was_scanned_at_end = ledger->scans.latest.at_exit,
        .was_unasked = ledger->scans.latest.is_unasked,
        .unscanned = ledger->ending.unscanned,
        .scans = ledger->scans.completed,
        .lost_bytes = losses->chains.count ? losses->chains.items[0].lost.amount.bytes : 0,
    };
}

const char *ledger_error(const struct ledger *ledger)
{
    return ledger->error;
}
