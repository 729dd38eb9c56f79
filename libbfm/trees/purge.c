#include "libbfm/trees/purge.h"

#include "libbfm/trees/layers.h"
#include "libbfm/trees/space.h"
#include "libbfm/trees/stripes.h"

#define KEPT_BYTES     (256 * KIB) /* per subheap, for light work */
#define CALL_COST      (2 * MIB)   /* the least that a system call takes from a budget */
#define FREE_MAX       (512 * MIB)
#define EXCESS_STEP    (8 * MIB)
#define BIG_BLOCK      MIB
#define BIG_BLOCKS_MAX 8
#define SPARE_SPACE    (64 * MIB)

/* Threads race for these, which can only shed a little more or less. */
static _Atomic size_t peak;
static _Atomic size_t lately_shed; /* to stay under the peak; halves in each epoch */

static void for_each_subheap(void (*action)(struct subheap *, size_t *), size_t *amount)
{
    for (unsigned number = subheap_count(); number; number--) {
        struct subheap *subheap = subheap_at(number);
        lock_acquire(&subheap->lock);
        size_t before = PEEK(subheap->touched);
        action(subheap, amount);
        size_t moved = before - MIN(before, PEEK(subheap->touched));
        lock_release(&subheap->lock);
        layers_moved(moved);
    }
}

static void end_epoch(struct subheap *subheap, __attribute__((unused)) size_t *amount)
{
    size_t purgeable = PEEK(subheap->trees.purgeable);
    size_t idle = MIN(subheap->idle, purgeable);
    subheap->overdue = idle > 2 * KEPT_BYTES ? idle - KEPT_BYTES : 0;
    subheap->idle = purgeable;
}

void purge_end_epoch(void)
{
    for_each_subheap(end_epoch, NULL);
    POKE(lately_shed, PEEK(lately_shed) / 2);
}

/* A heap that has shrunk for good leaves the address space to the program's own mappings. */
static void trim_space(struct subheap *subheap)
{
    struct free_block *largest = trees_next_smaller(&subheap->trees, NULL);
    if (largest && largest->clean > MAX(SPARE_SPACE, PEEK(subheap->mapped) / 2) &&
        free_block_touched(largest) < STRIPE)
        space_unmap(subheap, largest);
}

static void pay_overdue(struct subheap *subheap, size_t *budget)
{
    if (!subheap->overdue)
        return;
    while (subheap->overdue && *budget) {
        struct free_block *block = subheap->trees.oldest;
        size_t purged = block ? stripes_purge(subheap, block, MIN(subheap->overdue, *budget)) : 0;
        subheap->overdue -= purged ? MIN(purged, subheap->overdue) : subheap->overdue;
        subheap->idle -= MIN(purged, subheap->idle);
        *budget -= MIN(MAX(purged, CALL_COST), *budget);
    }
    if (!subheap->overdue)
        trim_space(subheap);
}

bool purge_overdue(size_t budget)
{
    for_each_subheap(pay_overdue, &budget);
    return budget == 0;
}

static void shed_big_blocks(struct subheap *subheap, size_t *goal)
{
    struct free_block *block = NULL;
    for (int tries = 0; tries < BIG_BLOCKS_MAX && *goal; tries++) {
        block = trees_next_smaller(&subheap->trees, block);
        if (!block || block->extent.size < BIG_BLOCK)
            break;
        if (free_block_touched(block) >= BIG_BLOCK) {
            size_t purged = stripes_purge(subheap, block, *goal);
            *goal -= MIN(purged, *goal);
        }
    }
}

void purge_excess(void)
{
    size_t purgeable = purgeable_bytes();
    if (purgeable < FREE_MAX + EXCESS_STEP)
        return;
    struct bfm_layers layers = layers_sum();
    size_t goal = purgeable - MIN(purgeable, MAX(FREE_MAX, (layers.records + layers.large) / 2));
    if (goal >= EXCESS_STEP)
        for_each_subheap(shed_big_blocks, &goal);
}

void purge_for_growth(size_t fresh)
{
    struct bfm_layers layers = layers_sum();
    size_t resident = layers.records + layers.large + layers.free;
    if (resident <= PEEK(peak))
        return;
    size_t goal = MIN(fresh, resident - PEEK(peak));
    size_t unmet = goal;
    /* A loop that keeps faulting in what was just shed needs the higher peak. */
    bool thrashes = PEEK(lately_shed) > resident / 2;
    if (!thrashes && purgeable_bytes() > BIG_BLOCK + resident / 64)
        for_each_subheap(shed_big_blocks, &unmet);
    POKE(lately_shed, PEEK(lately_shed) + (goal - unmet));
    POKE(peak, resident - (goal - unmet));
}

static void purge_all(struct subheap *subheap, size_t *total)
{
    /* A block that the system refuses to purge stays listed, and is passed over. */
    for (struct free_block *block = subheap->trees.oldest, *next; block; block = next) {
        next = block->newer;
        *total += stripes_purge(subheap, block, SIZE_MAX);
    }
    trim_space(subheap);
}

bool purge_everything(void)
{
    size_t total = 0;
    for_each_subheap(purge_all, &total);
    return total > 0;
}

static void unmap_all(struct subheap *subheap, __attribute__((unused)) size_t *amount)
{
    struct free_block *block = trees_next_smaller(&subheap->trees, NULL);
    while (block && block->extent.size >= STRIPE) {
        struct free_block *next = trees_next_smaller(&subheap->trees, block);
        space_unmap(subheap, block);
        block = next;
    }
}

void purge_address_space(void)
{
    for_each_subheap(unmap_all, NULL);
}

size_t purgeable_bytes(void)
{
    size_t total = 0;
    for (unsigned number = subheap_count(); number; number--)
        total += PEEK(subheap_at(number)->trees.purgeable);
    return total;
}
