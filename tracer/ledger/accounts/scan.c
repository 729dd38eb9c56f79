#include "tracer/ledger/accounts/scan.h"

/* A thread that was not stopped can hold blocks in its registers alone: in a call on x86-64, six.
 */
#define ROOTS_IN_REGISTERS 6

static void discard_running(struct scans *scans)
{
    shapes_free(&scans->shapes);
    links_free(&scans->links);
    scans->is_running = false;
}

static void discard_latest(struct scans *scans)
{
    losses_free(&scans->latest.losses);
    vector_free(&scans->latest.reach.rows);
}

void scans_begin(struct scans *scans, uint64_t occasion)
{
    discard_running(scans);
    scans->is_running = true;
    scans->occasion = occasion;
}

void scans_add_lost(struct scans *scans, const struct accounts *heap, const struct blocks *blocks,
                    const struct wire_lost *lost)
{
    if (scans->is_running)
        shapes_add(&scans->shapes, heap, blocks, lost);
}

/* A scan that nobody asked for must rather miss a loss than invent one. */
static void complete(struct scans *scans, const struct accounts *heap, uint32_t threads_unknown,
                     uint64_t now)
{
    struct scan_result *scan = &scans->latest;
    discard_latest(scans);
    *scan = (struct scan_result){.time = now,
                                 .at_exit = scans->occasion != WIRE_ON_REQUEST,
                                 .is_unasked = scans->occasion == WIRE_UNASKED,
                                 .threads_unknown = threads_unknown};
    shapes_complete(&scans->shapes, heap);
    losses_sum(&scan->losses, &scans->shapes, heap->interval != 0,
               scan->is_unasked ? (uint64_t)threads_unknown * ROOTS_IN_REGISTERS : 0);
    scan->reach = reach_of(&scans->links);
    scans->completed++;
}

bool scans_end(struct scans *scans, const struct accounts *heap, const struct wire_scan_end *end,
               uint64_t now)
{
    bool is_complete = scans->is_running && end->succeeded;
    if (is_complete)
        complete(scans, heap, end->threads_unknown, now);
    discard_running(scans);
    return is_complete;
}

void scans_free(struct scans *scans)
{
    discard_running(scans);
    discard_latest(scans);
    *scans = (struct scans){0};
}
