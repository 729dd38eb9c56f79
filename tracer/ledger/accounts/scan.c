#include "tracer/ledger/accounts/scan.h"

static void discard_running(struct scans *scans)
{
    vector_free(&scans->running.losses);
    vector_free(&scans->running.hanging);
    scans->running = (struct scan_result){0};
    map_free(&scans->places);
}

void scans_begin(struct scans *scans, bool at_exit)
{
    discard_running(scans);
    scans->running.at_exit = at_exit;
    *vector_add(&scans->running.losses) = (struct loss){.chain = CHAIN_TOTAL};
}

static struct loss *loss_of(struct scans *scans, uint32_t chain)
{
    if (chain == CHAIN_TOTAL)
        return scans->running.losses.items;
    uint64_t *place = map_at(&scans->places, chain);
    if (!*place) {
        *place = scans->running.losses.count;
        *vector_add(&scans->running.losses) = (struct loss){.chain = chain};
    }
    return &scans->running.losses.items[*place];
}

static void add_weight(struct loss *loss, struct weight weight)
{
    loss->lost.bytes += weight.amount.bytes;
    loss->lost.blocks += weight.amount.blocks;
    loss->bytes_variance += weight.bytes_variance;
}

static void add_hanging(struct loss *loss, uint64_t size)
{
    loss->hanging.bytes += size;
    loss->hanging.blocks += ONE_BLOCK;
}

static void add_pair(struct scans *scans, uint32_t root_chain, uint32_t chain, struct amount amount)
{
    uint64_t *place = map_at(&scans->places, (uint64_t)root_chain << 32 | chain);
    if (!*place) {
        *vector_add(&scans->running.hanging) = (struct hanging){root_chain, chain, {0}};
        *place = scans->running.hanging.count;
    }
    struct amount *sum = &scans->running.hanging.items[*place - 1].amount;
    sum->bytes += amount.bytes;
    sum->blocks += amount.blocks;
}

void scans_add_lost(struct scans *scans, const struct accounts *heap, const struct blocks *blocks,
                    const struct wire_lost *lost)
{
    if (!scans->running.losses.count)
        return;
    scans->running.found_bytes += lost->size;
    scans->running.found_blocks++;

    struct block block = {.size = lost->size}, root;
    if (blocks_find(blocks, lost->address, &block)) {
        add_weight(loss_of(scans, block.chain), accounts_weigh(heap, block.size));
        add_weight(loss_of(scans, CHAIN_TOTAL), accounts_weigh(heap, block.size));
    }
    if (lost->root == lost->address)
        return;
    add_hanging(loss_of(scans, CHAIN_TOTAL), block.size);
    if (!blocks_find(blocks, lost->root, &root))
        return;
    add_hanging(loss_of(scans, root.chain), block.size);
    if (block.chain != CHAIN_TOTAL)
        add_pair(scans, root.chain, block.chain, accounts_weigh(heap, block.size).amount);
}

bool scans_end(struct scans *scans, const struct wire_scan_end *end, uint64_t now)
{
    bool is_complete = scans->running.losses.count && end->succeeded;
    if (is_complete) {
        struct scan_result previous = scans->latest;
        scans->latest = scans->running;
        scans->latest.time = now;
        scans->latest.threads_unknown = end->threads_unknown;
        scans->running = previous;
        scans->completed++;
    }
    discard_running(scans);
    return is_complete;
}

void scans_free(struct scans *scans)
{
    discard_running(scans);
    vector_free(&scans->latest.losses);
    vector_free(&scans->latest.hanging);
    *scans = (struct scans){0};
}
