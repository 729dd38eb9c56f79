#include "libbfm/trees/subheap.h"

#define HOLES_TOLERATED (3 * MIB)

struct subheap_table subheap_table;

unsigned subheap_number(const struct subheap *subheap)
{
    return (unsigned)(subheap - subheap_table.subheaps) + 1;
}

bool subheaps_span_nodes(void)
{
    return PEEK(subheap_table.spans_nodes);
}

void subheap_limit_per_node(unsigned limit)
{
    POKE(subheap_table.per_node, MIN(limit, SUBHEAPS_PER_NODE));
}

static struct subheap *add_subheap(unsigned node)
{
    ASSERT(lock_is_held(&subheap_table.lock));
    unsigned count = subheap_count();
    if (count == MAX_SUBHEAPS)
        return subheap_at(1 + node % MAX_SUBHEAPS);
    struct subheap *subheap = subheap_at(count + 1);
    subheap->node = node;
    subheap->trees.purge_min = 4 * MAX(PAGE, os_page_size());
    if (node != subheap_at(1)->node)
        POKE(subheap_table.spans_nodes, true);
    atomic_store_explicit(&subheap_table.count, count + 1, memory_order_release);
    return subheap;
}

static struct subheap *find_on_node(unsigned node, unsigned rank)
{
    for (unsigned number = 1; number <= subheap_count(); number++)
        if (subheap_at(number)->node == node && rank-- == 0)
            return subheap_at(number);
    return NULL;
}

struct subheap *subheap_choose(unsigned thread_number)
{
    /* More than the processors, as this thread may be pinned while others are not. */
    if (thread_number && !PEEK(subheap_table.per_node))
        subheap_limit_per_node(os_processor_count() + 2);
    unsigned rank = thread_number % MAX(PEEK(subheap_table.per_node), 1);
    unsigned node = os_current_node();
    lock_acquire(&subheap_table.lock);
    struct subheap *subheap = find_on_node(node, rank);
    if (!subheap)
        subheap = add_subheap(node);
    lock_release(&subheap_table.lock);
    return subheap;
}

bool subheap_has_many_holes(const struct subheap *subheap)
{
    size_t used = PEEK(subheap->records) + PEEK(subheap->large);
    return PEEK(subheap->touched) > used + HOLES_TOLERATED;
}

bool subheaps_freeze(bool patient)
{
    bool frozen = lock_freeze(&subheap_table.lock, patient);
    for (unsigned number = 1; frozen && number <= subheap_count(); number++)
        frozen = lock_freeze(&subheap_at(number)->lock, patient);
    return frozen;
}

void subheaps_thaw(void)
{
    for (unsigned number = subheap_count(); number; number--)
        lock_thaw(&subheap_at(number)->lock);
    lock_thaw(&subheap_table.lock);
}
