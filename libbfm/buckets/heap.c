#include "libbfm/buckets/heap.h"

#define NUMBER_BITS  (32 - TAG_HEAP_SHIFT)
#define DUMMY_NUMBER ((1U << NUMBER_BITS) - 1)
#define VACANT_TRIES 64

static struct {
    struct lock lock;
    _Atomic unsigned count;
    struct heap *vacant;
    pthread_key_t key;
    bool has_key;
    bool forked_threads;
    struct heap *slabs[NUMBER_BITS]; /* slab n holds the heaps from number 2^n on */
} registry;

struct heap dummy_heap = {.tag = DUMMY_NUMBER << TAG_HEAP_SHIFT, .samples = &dummy_heap};
THREAD_LOCAL struct heap *thread_heap = &dummy_heap;

unsigned heap_count(void)
{
    /* Acquire: pairs with create. */
    return atomic_load_explicit(&registry.count, memory_order_acquire);
}

static unsigned slab_of(unsigned number)
{
    return 31 - (unsigned)__builtin_clz(number);
}

static size_t slab_size(unsigned slab)
{
    return round_up(sizeof(struct heap) << slab, os_page_size());
}

struct heap *heap_at(unsigned number)
{
    ASSERT(number > 0 && number < DUMMY_NUMBER);
    unsigned slab = slab_of(number);
    return &registry.slabs[slab][number - (1U << slab)];
}

static bool make_room_for(unsigned number)
{
    unsigned slab = slab_of(number);
    if (number >= DUMMY_NUMBER)
        return false;
    if (!registry.slabs[slab])
        registry.slabs[slab] = os_map(NULL, slab_size(slab));
    return registry.slabs[slab] != NULL;
}

static struct heap *create(void)
{
    ASSERT(lock_is_held(&registry.lock));
    unsigned last = heap_count() + HEAPS_EACH;
    for (unsigned number = heap_count() + 1; number <= last; number++) {
        if (!make_room_for(number))
            return NULL;
        heap_at(number)->tag = number << TAG_HEAP_SHIFT;
    }
    heap_at(last)->samples = OBSERVED ? heap_at(last - 1) : NULL;
    atomic_store_explicit(&registry.count, last, memory_order_release);
    return heap_at(last);
}

/* A search of the vacant heaps looks at the latest few only. */
static struct heap **find_vacant(bool (*suits)(const struct heap *, unsigned), unsigned argument)
{
    struct heap **link = &registry.vacant;
    for (int tries = 0; *link && tries < VACANT_TRIES; tries++, link = &(*link)->next_vacant)
        if (suits(*link, argument))
            return link;
    return NULL;
}

static bool is_on_node(const struct heap *heap, unsigned node)
{
    return heap->subheap && heap->subheap->node == node;
}

static bool has_number(const struct heap *heap, unsigned number)
{
    return tag_heap(heap->tag) == number;
}

static struct heap *take_vacant(struct heap **link)
{
    struct heap *heap = link ? *link : NULL;
    if (heap) {
        *link = heap->next_vacant;
        POKE(heap->vacant, false);
    }
    return heap;
}

static void add_vacant(struct heap *heap)
{
    ASSERT(lock_is_held(&registry.lock) && !PEEK(heap->vacant));
    heap->next_vacant = registry.vacant;
    POKE(heap->vacant, true);
    registry.vacant = heap;
}

void heap_vacate(struct heap *heap)
{
    lock_acquire(&registry.lock);
    add_vacant(heap);
    lock_release(&registry.lock);
}

struct heap *heap_claim(void (*at_thread_end)(void *), const pthread_key_t **key)
{
    lock_acquire(&registry.lock);
    if (!heap_count())
        classes_init();
    if (!registry.has_key)
        registry.has_key = pthread_key_create(&registry.key, at_thread_end) == 0;
    *key = registry.has_key ? &registry.key : NULL;
    struct heap **local = subheaps_span_nodes() ? find_vacant(is_on_node, os_current_node()) : NULL;
    struct heap *heap = take_vacant(local ? local : &registry.vacant);
    if (!heap)
        heap = create();
    lock_release(&registry.lock);
    return heap;
}

struct heap *heap_claim_vacant(unsigned number)
{
    lock_acquire(&registry.lock);
    struct heap *heap = take_vacant(find_vacant(has_number, number));
    lock_release(&registry.lock);
    return heap;
}

void heaps_visit_slabs(bfm_range_visitor *visit, void *context)
{
    for (unsigned slab = 0; slab < NUMBER_BITS && registry.slabs[slab]; slab++)
        visit(registry.slabs[slab], slab_size(slab), context);
}

bool heaps_freeze(bool patient)
{
    bool frozen = lock_freeze(&registry.lock, patient);
    for (unsigned number = 1; frozen && number <= heap_count(); number++)
        frozen = lock_freeze(&heap_at(number)->lock, patient);
    return frozen;
}

void heaps_thaw(void)
{
    for (unsigned number = heap_count(); number; number--)
        lock_thaw(&heap_at(number)->lock);
    lock_thaw(&registry.lock);
}

bool heaps_may_have_lost_extents(void)
{
    return registry.forked_threads;
}

void heaps_forget_other_threads(void)
{
    registry.forked_threads |= !__libc_single_threaded;
    for (unsigned number = HEAPS_EACH; number <= heap_count(); number += HEAPS_EACH) {
        struct heap *heap = heap_at(number);
        if (heap == thread_heap || PEEK(heap->vacant))
            continue;
        heap->torn = true;
        if (OBSERVED)
            heap->samples->torn = true;
        add_vacant(heap);
    }
}
