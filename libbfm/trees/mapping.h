/* Blocks with a memory mapping to themselves, which mremap can grow without a copy. Only very large
 * blocks get one, as vm.max_map_count bounds their number. A few freed ones are kept for an epoch.
 *
 *   | padding for alignment | struct mapping, ending in the extent | block ... | */
#ifndef BFM_MAPPING_H
#define BFM_MAPPING_H

#include "libbfm/trees/rbtree.h"
#include "libbfm/trees/subheap.h"

#define MAPPING_MIN       (32 * MIB)
#define GROWN_MAPPING_MIN (4 * MIB) /* for a block that realloc is growing */

struct mapping {
    struct rb_node by_address;
    struct range pages;
    bool huge;
    struct extent extent;
};

_Static_assert(offsetof(struct mapping, extent) + sizeof(struct extent) == sizeof(struct mapping),
               "the block follows its prefix");
_Static_assert(offsetof(struct mapping, by_address) == 0,
               "the tree is ordered by the mappings' addresses");

struct extent *mapping_take(struct request *request);

/* The next holder of the lock enters it among the mappings. */
struct extent *mapping_take_without_lock(struct shape shape, enum extent_kind kind);
void mapping_give(struct extent *extent);

/* The extent may move. On failure returns NULL, and the old one stands. */
struct extent *mapping_resize(struct extent *extent, size_t size);

/* Uses huge pages for a mapping that is about to get a copy of `contents`, if those are dense. */
void mapping_expect(struct extent *extent, struct range contents);

/* Whether a mapping's extent is at this address, which is not read. Without the lock to be had,
 * it takes the caller's word. */
bool mapping_exists(const struct extent *extent);

/* Implies mapping_exists, and takes no lock: a growing buffer is asked about at every step. */
INTERNAL _Atomic(const struct extent *) latest_mapping;
INLINE bool mapping_is_latest(const struct extent *extent)
{
    return extent && extent == PEEK(latest_mapping);
}

/* Unmaps what was already in the cache at the previous call, or all of it. */
void mapping_age_cache(void);
bool mapping_flush_cache(void);

/* The next mapping by address, or the first after NULL. The mappings must be frozen. */
struct mapping *mapping_next(const struct mapping *mapping);
const char *mappings_check(void);
bool mappings_freeze(bool patient);
void mappings_thaw(void);

#endif
