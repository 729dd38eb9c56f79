#include "tracer/emit/scan/roots.h"

#include <dlfcn.h>

#include "libbfm/observer.h"
#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/base/system.h"
#include "tracer/emit/scan/maps.h"
#include "tracer/emit/scan/stacks.h"
#include "tracer/emit/transport/segments.h"

struct search {
    struct graph *graph;
    const struct world *world;
    struct sorted_ranges excluded;
    struct address_range finished_stack; /* the latest that was met */
};

static void list_excluded(const void *source, range_visitor *visit, void *context)
{
    const struct world *world = source;
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next) {
        struct address_range dead = stack_dead_part(thread);
        visit((void *)dead.start, dead.end - dead.start, context);
    }
    struct dl_find_object self;
    if (_dl_find_object((void *)list_excluded, &self) == 0)
        visit(self.dlfo_map_start,
              (size_t)((char *)self.dlfo_map_end - (char *)self.dlfo_map_start), context);
    bfm_heap_visit_mappings(visit, context);
    own_memory_visit(visit, context);
    segments_visit(visit, context);
    scratch_visit(visit, context);
}

/* The pages come from the top down, so a descriptor is met before its stack. */
static void search_page(struct address_range part, void *context)
{
    struct search *search = context;
    if (range_holds(search->finished_stack, part.start, part.end - part.start))
        return;
    struct address_range finished = finished_stack_below(search->world, part);
    if (finished.end) {
        search->finished_stack = finished;
        part.start = finished.end;
    }
    graph_add_roots(search->graph, part);
}

static void search_mapping(const struct maps_entry *mapping, void *context)
{
    struct search *search = context;
    struct maps_entry rest = *mapping;
    if (!mapping->can_hold_pointers)
        return;
    struct address_range dead = {0};
    if (mapping->is_first_stack)
        dead = first_stack_dead_part(search->world, mapping->range);
    uintptr_t lowest = dead.end ? dead.end : mapping->range.start;
    /* A copy has not yet touched what it shares, whatever the program has. */
    rest.is_shared &= search->world->is_copy;

    const struct sorted_ranges *excluded = &search->excluded;
    for (size_t rank = ranges_rank(excluded, rest.range.end - 1); rest.range.end > lowest; rank--) {
        struct address_range hole = rank > 0 ? excluded->list[rank - 1] : (struct address_range){0};
        rest.range.start = hole.end > lowest ? hole.end : lowest;
        maps_visit_touched(&rest, search_page, search);
        rest.range.end = hole.start;
    }
}

enum wire_obstacle roots_search(struct graph *graph, const struct world *world)
{
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next)
        for (size_t i = 0; i < CONTEXT_PARTS; i++)
            graph_add_roots(graph, thread->roots.registers[i]);
    struct search search = {.graph = graph, .world = world};
    if (!maps_prepare() || !ranges_collect(&search.excluded, list_excluded, world))
        return WIRE_NO_MEMORY;
    ranges_join_overlapping(&search.excluded);
    return maps_visit(search_mapping, &search) ? WIRE_NO_OBSTACLE : WIRE_NO_PROC;
}
