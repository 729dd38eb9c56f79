#include "tracer/ledger/writer/trace.h"

#include "libbfm/assert.h"
#include "tracer/ledger/accounts/summed_chains.h"

/* PATRICIA stores each distinct prefix once, so its words are the nodes of the trace's tree. This
 * steps to the chain that owns the node at `depth`, and gives that node's position. */
static uint32_t position_at(const struct trace *trace, struct patricia_parts *parts, uint32_t depth)
{
    if (depth <= parts->shared)
        *parts = patricia_parts(trace->chains, parts->base);
    return parts->position + (depth - 1 - parts->shared);
}

bool trace_has_chain(const struct trace *trace, uint32_t chain)
{
    if (chain == CHAIN_TOTAL)
        return true;
    struct patricia_parts parts = patricia_parts(trace->chains, chain);
    uint32_t position = position_at(trace, &parts, parts.length);
    return sparse_get(&trace->nodes.ids, position) != 0;
}

uint32_t trace_chain(struct trace *trace, uint32_t chain)
{
    struct {
        uint32_t position, location;
    } missing[CHAIN_MAX_DEPTH];
    size_t count = 0;
    uint32_t node = 0;
    struct patricia_parts parts = patricia_parts(trace->chains, chain);
    ASSERT(parts.length <= COUNT_OF(missing));
    for (uint32_t depth = parts.length; depth > 0 && !node; depth--) {
        uint32_t position = position_at(trace, &parts, depth);
        node = sparse_get(&trace->nodes.ids, position);
        if (!node) {
            missing[count].position = position;
            missing[count++].location = parts.words[position - parts.position];
        }
    }
    while (count-- > 0) {
        uint32_t parent = node;
        node = ++trace->nodes.count;
        *sparse_at(&trace->nodes.ids, missing[count].position) = node;
        uint32_t location = missing[count].location;
        ADD_ROW(&trace->output.encoder, TABLE_NODES, .up = node - parent,
                .location =
                    location == LOCATION_ANY ? 0 : name_tables_location(&trace->names, location));
    }
    return node;
}

void trace_free(struct trace *trace)
{
    output_free(&trace->output);
    name_tables_free(&trace->names);
    sparse_free(&trace->nodes.ids);
    for (size_t i = 0; i < MEMORY_KINDS; i++) {
        bitset_free(&trace->written.in_latest[i]);
        bitset_free(&trace->written.in_peak[i]);
    }
    bitset_free(&trace->written.allocators);
    map_free(&trace->written.figures);
    *trace = (struct trace){0};
}
