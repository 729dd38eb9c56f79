#include "libbfm/system/pagemap.h"

#include "libbfm/system/os.h"

#define WORD_SPAN (64 * PAGE)

_Atomic(struct leaf *) pagemap_root[ROOT_SIZE];
static _Atomic(struct leaf *) all_leaves;

static bool add_leaf(char *start)
{
    size_t size = round_up(sizeof(struct leaf), os_page_size());
    struct leaf *leaf = os_map(NULL, size);
    if (!leaf)
        return false;
    leaf->start = start;
    struct leaf *vacant = NULL;
    /* Both exchanges publish the leaf's fields. */
    if (!atomic_compare_exchange_strong(&pagemap_root[(uintptr_t)start >> LEAF_SHIFT], &vacant,
                                        leaf)) {
        os_unmap(leaf, size);
        return true;
    }
    leaf->next = PEEK(all_leaves);
    while (!atomic_compare_exchange_weak(&all_leaves, &leaf->next, leaf))
        continue;
    return true;
}

bool pagemap_cover(struct range range)
{
    size_t last = (uintptr_t)(range.end - 1) >> LEAF_SHIFT;
    if (last >= ROOT_SIZE)
        return false;
    for (size_t index = (uintptr_t)range.start >> LEAF_SHIFT; index <= last; index++)
        if (!atomic_load(&pagemap_root[index]) && !add_leaf((char *)(index << LEAF_SHIFT)))
            return false;
    return true;
}

struct leaf *pagemap_leaves(void)
{
    return atomic_load(&all_leaves);
}

void pagemap_unlock(void)
{
    os_unlock((void *)pagemap_root, sizeof pagemap_root);
    for (struct leaf *leaf = pagemap_leaves(); leaf; leaf = leaf->next)
        os_unlock(leaf, sizeof *leaf);
}

static uint64_t *touched_word(const char *address)
{
    return &pagemap_leaf(address)->touched[page_in_leaf(address) / 64];
}

/* The bits, in the word that describes `base`, of the pages that overlap the range. */
static uint64_t mask_of(const char *base, struct range range)
{
    uint64_t mask = UINT64_MAX;
    if (range.start > base)
        mask <<= (size_t)(range.start - base) / PAGE;
    if ((size_t)(range.end - base) < WORD_SPAN)
        mask &= UINT64_MAX >> (63 - (size_t)(range.end - 1 - base) / PAGE);
    return mask;
}

INLINE size_t update(struct range range, uint64_t set, uint64_t clear)
{
    size_t clean_pages = 0;
    if (range.start == range.end)
        return 0;
    for (char *base = align_down(range.start, WORD_SPAN); base < range.end; base += WORD_SPAN) {
        uint64_t *word = touched_word(base);
        uint64_t mask = mask_of(base, range);
        if (~*word & mask)
            clean_pages += (size_t)__builtin_popcountll(~*word & mask);
        if (set | clear)
            *word = (*word | (mask & set)) & ~(mask & clear);
    }
    return clean_pages * PAGE;
}

size_t pagemap_count_clean(struct range range)
{
    return update(range, 0, 0);
}

size_t pagemap_set_touched(struct range range)
{
    return update(range, UINT64_MAX, 0);
}

size_t pagemap_set_clean(struct range range)
{
    return update(range, 0, UINT64_MAX);
}

static char *find_first(struct range range, bool touched)
{
    for (char *base = align_down(range.start, WORD_SPAN); base < range.end; base += WORD_SPAN) {
        uint64_t word = *touched_word(base);
        uint64_t found = (touched ? word : ~word) & mask_of(base, range);
        if (found)
            return MAX(range.start, base + (size_t)__builtin_ctzll(found) * PAGE);
    }
    return range.end;
}

struct range pagemap_first_clean_run(struct range range)
{
    range.start = find_first(range, false);
    if (range.start < range.end)
        range.end = find_first(range, true);
    return range;
}

char *pagemap_touched_end(struct range range)
{
    while (range.end > range.start) {
        char *base = align_down(range.end - 1, WORD_SPAN);
        uint64_t found = *touched_word(base) & mask_of(base, range);
        if (found)
            return base + (size_t)(64 - __builtin_clzll(found)) * PAGE;
        range.end = base;
    }
    return range.start;
}
