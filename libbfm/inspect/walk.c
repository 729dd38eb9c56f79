#include "libbfm/inspect/walk.h"

#include "libbfm/buckets/heap.h"
#include "libbfm/threads/fork.h"
#include "libbfm/trees/mapping.h"

bool walk_runs(run_visitor *visit, void *context)
{
    for (const struct leaf *leaf = pagemap_leaves(); leaf; leaf = leaf->next) {
        for (size_t i = 0; i < LEAF_STRIPES; i++) {
            struct range run = {leaf->start + i * STRIPE, leaf->start + i * STRIPE};
            unsigned subheap = pagemap_subheap(run.start);
            if (!subheap || pagemap_subheap(run.start - STRIPE) == subheap)
                continue;
            while (pagemap_subheap(run.end) == subheap)
                run.end += STRIPE;
            if (!visit(run, subheap, context))
                return false;
        }
    }
    return true;
}

bool walk_extents(struct range run, extent_visitor *visit, void *context)
{
    while (run.start < run.end) {
        struct extent *extent = (struct extent *)run.start;
        if (extent_kind(extent) == EXTENT_INVALID || extent->size < MIN_EXTENT ||
            extent->size > range_size(run) || !visit(extent, context))
            return false;
        run.start = extent_end(extent);
    }
    return true;
}

struct scan {
    bfm_range_visitor *visit;
    void *context;
};

/* A stopped thread may be opening or closing the record. It is whole while the page map names it.
 * Free blocks are known by their marks, as the lists that hold them may be half updated. */
static void visit_record(struct record *record, const struct scan *scan)
{
    uint32_t tag = pagemap_lookup(record).tag;
    for (size_t index = 0; tag && index < record->cut; index++) {
        struct block *block = record_block(record, index);
        if (tag_is_sample(tag) ? PEEK(record->live[index]) : !block_is_marked(block))
            scan->visit(block, record->block_size, scan->context);
    }
}

static bool visit_extent(struct extent *extent, void *context)
{
    const struct scan *scan = context;
    if (extent_kind(extent) == EXTENT_RECORD)
        visit_record((struct record *)extent, scan);
    else if (extent_is_held(extent) && !block_is_marked((struct block *)(extent + 1)))
        scan->visit(extent + 1, extent_usable(extent), scan->context);
    return true;
}

static bool visit_blocks_of_run(struct range run, __attribute__((unused)) unsigned subheap,
                                void *scan)
{
    walk_extents(run, visit_extent, scan);
    return true;
}

void bfm_heap_visit_blocks(bfm_range_visitor *visit, void *context)
{
    struct scan scan = {visit, context};
    walk_runs(visit_blocks_of_run, &scan);
    for (struct mapping *mapping = NULL; (mapping = mapping_next(mapping));)
        visit_extent(&mapping->extent, &scan);
}

static bool visit_run(struct range run, __attribute__((unused)) unsigned subheap, void *context)
{
    const struct scan *scan = context;
    scan->visit(run.start, range_size(run), scan->context);
    return true;
}

void bfm_heap_visit_mappings(bfm_range_visitor *visit, void *context)
{
    walk_runs(visit_run, &(struct scan){visit, context});
    for (struct mapping *mapping = NULL; (mapping = mapping_next(mapping));)
        visit(mapping->pages.start, range_size(mapping->pages), context);
    for (struct leaf *leaf = pagemap_leaves(); leaf; leaf = leaf->next)
        visit(leaf, round_up(sizeof *leaf, os_page_size()), context);
    heaps_visit_slabs(visit, context);
}

bool bfm_heap_freeze(void)
{
    return !lock_was_interrupted() && freeze_everything(false);
}

void bfm_heap_thaw(void)
{
    thaw_everything();
}
