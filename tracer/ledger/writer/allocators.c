/* The table `allocators`, for the locations that the file names. */
#include "tracer/ledger/writer/rows.h"

void write_allocators(const struct contents *contents, struct trace *trace)
{
    if (trace->least_written)
        return;
    for (uint32_t location = 1; location <= contents->catalog->locations.count; location++) {
        uint32_t id = sparse_get(&trace->names.locations.ids, location);
        unsigned called = id ? sparse_get(&contents->allocators->by_location, location) >> 1 : 0;
        for (uint32_t function = 0; called >> function; function++) {
            uint32_t row = id << WIRE_ALLOCATOR_BITS | function;
            if (!(called >> function & 1) || bitset_has(&trace->written.allocators, row))
                continue;
            bitset_add(&trace->written.allocators, row);
            ADD_ROW(&trace->output.encoder, TABLE_ALLOCATORS, .location = id, .function = function);
        }
        trace_end_chunk_if_full(trace);
    }
}
