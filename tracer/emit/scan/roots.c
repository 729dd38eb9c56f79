#include "tracer/emit/scan/roots.h"

#include <dlfcn.h>

#include "libbfm/observer.h"
#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/base/system.h"
#include "tracer/emit/scan/maps.h"
#include "tracer/emit/scan/switched.h"
#include "tracer/emit/transport/segments.h"

struct search {
    struct graph *graph;
    const struct world *world;
    struct sorted_ranges excluded;
};

static void list_excluded(range_visitor *visit, void *context)
{
    struct dl_find_object self;
    if (_dl_find_object((void *)list_excluded, &self) == 0)
        visit(self.dlfo_map_start,
              (size_t)((char *)self.dlfo_map_end - (char *)self.dlfo_map_start), context);
    bfm_heap_visit_mappings(visit, context);
    own_memory_visit(visit, context);
    segments_visit(visit, context);
    scratch_visit(visit, context);
}

static void add_roots(struct address_range memory, void *graph)
{
    graph_add_roots(graph, memory);
}

static void search_unless_excluded(const struct search *search, struct address_range range)
{
    const struct sorted_ranges *excluded = &search->excluded;
    size_t rank = ranges_rank(excluded, range.start);
    for (size_t i = rank > 0 ? rank - 1 : 0; i < excluded->count; i++) {
        struct address_range hole = excluded->list[i];
        if (hole.start >= range.end)
            break;
        if (hole.start > range.start)
            maps_visit_touched((struct address_range){range.start, hole.start}, add_roots,
                               search->graph);
        if (hole.end > range.start)
            range.start = hole.end;
    }
    maps_visit_touched(range, add_roots, search->graph);
}

/* glibc keeps the stacks of finished threads. At the top of one lies the thread's descriptor, which
 * on x86 begins with its own address, and repeats it two words on. */
static uintptr_t find_thread_descriptor(struct address_range stack)
{
    uintptr_t top_page = stack.end - MIN_PAGE;
    if (!page_is_readable(top_page))
        return 0;
    for (uintptr_t at = top_page; at < stack.end; at += 64) {
        const volatile uintptr_t *words = (const volatile uintptr_t *)at;
        if (words[0] == at && words[2] == at)
            return at;
    }
    return 0;
}

/* Below this, a stack holds only what functions that have returned left behind. Other memory can
 * have a stack in its middle (a coroutine's), and is live throughout. */
static uintptr_t lowest_live_address(const struct world *world, const struct maps_entry *mapping)
{
    struct address_range range = mapping->range;
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next) {
        bool holds_descriptor = range_holds(range, thread->descriptor, 1);
        uintptr_t live = thread->roots.lowest_live;
        if (range_holds(range, live, 1) &&
            (mapping->is_first_stack || (holds_descriptor && mapping->has_guard)))
            return thread->is_on_signal_stack ||
                           holds_coroutine_base((struct address_range){live, range.end})
                       ? range.start
                       : live;
        if (holds_descriptor)
            return range.start;
    }
    uintptr_t finished =
        mapping->has_guard && world->unknown == 0 ? find_thread_descriptor(range) : 0;
    return finished ? finished : range.start;
}

static void search_mapping(const struct maps_entry *mapping, void *context)
{
    const struct search *search = context;
    if (mapping->can_hold_pointers)
        search_unless_excluded(search,
                               (struct address_range){lowest_live_address(search->world, mapping),
                                                      mapping->range.end});
}

bool roots_search(struct graph *graph, const struct world *world)
{
    for (const struct stopped_thread *thread = world->threads; thread; thread = thread->next)
        for (size_t i = 0; i < CONTEXT_PARTS; i++)
            graph_add_roots(graph, thread->roots.registers[i]);
    struct search search = {.graph = graph, .world = world};
    return ranges_collect(&search.excluded, list_excluded) && maps_visit(search_mapping, &search);
}
