#include "patricia/patricia.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "libbfm/assert.h"

/* A bit index is word * 64 + bit. Bit 0 of a word says that the key has this word, so that no key
 * is a prefix of another; bits 1 to 32 are the word's value, lowest first. */
#define WORD_SHIFT 6
#define MAX_COUNT  (UINT32_C(1) << 31)

/* A link is id * 2 + 1 for the key of an entry, and id * 2 for its node. */
#define LINK_TO_KEY(id)  ((id) << 1 | 1)
#define LINK_TO_NODE(id) ((id) << 1)

/* A key, and the node that was added with it. */
struct entry {
    uint32_t bit;
    uint32_t links[2];
    uint32_t base;
    uint32_t position;
    uint16_t shared;
    uint16_t length;
};

_Static_assert(sizeof(struct entry) == 24, "a key's cost, as patricia.h states it");

struct step {
    uint32_t node;
    uint32_t bit;
};

struct patricia {
    uint32_t root;
    struct entry *entries;
    size_t entry_count, entry_capacity;
    uint32_t *words;
    size_t word_count, word_capacity;

    /* The key that was inserted last, and the nodes from the root down to it. */
    uint32_t *last;
    size_t last_length, last_capacity;
    struct step *path;
    size_t path_length, path_capacity;
};

struct key {
    const uint32_t *words;
    size_t length;
};

static bool reserve(void *array, size_t *capacity, size_t count, size_t size)
{
    if (count <= *capacity)
        return true;
    void **items = array;
    size_t wanted = count + count / 2 + 16;
    void *larger = count < MAX_COUNT ? reallocarray(*items, wanted, size) : NULL;
    if (!larger)
        return false;
    *items = larger;
    *capacity = wanted;
    return true;
}

static unsigned bit_of(struct key key, uint32_t bit)
{
    size_t index = bit >> WORD_SHIFT;
    uint64_t word = index < key.length ? (uint64_t)key.words[index] << 1 | 1 : 0;
    return (word >> (bit & 63)) & 1;
}

static size_t common_words(const uint32_t *a, const uint32_t *b, size_t limit)
{
    size_t count = 0;
    while (count + 4 <= limit && memcmp(a + count, b + count, 4 * sizeof *a) == 0)
        count += 4;
    while (count < limit && a[count] == b[count])
        count++;
    return count;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* The first bit in which `key` differs from the key `id`, or PATRICIA_NONE. Their first `known`
 * words are equal. */
static uint32_t first_difference(const struct patricia *tree, uint32_t id, struct key key,
                                 size_t known)
{
    const struct entry *entry = &tree->entries[id];
    size_t end = smaller(entry->length, key.length);
    uint32_t bit = entry->length == key.length ? PATRICIA_NONE : (uint32_t)end << WORD_SHIFT;
    for (; end > known; entry = &tree->entries[entry->base]) {
        if (entry->shared >= end)
            continue;
        size_t start = entry->shared > known ? entry->shared : known;
        const uint32_t *own = tree->words + entry->position + (start - entry->shared);
        size_t equal = common_words(own, key.words + start, end - start);
        if (start + equal < end)
            bit = (uint32_t)(start + equal) << WORD_SHIFT |
                  (1 + __builtin_ctz(own[equal] ^ key.words[start + equal]));
        end = start;
    }
    return bit;
}

/* Shortens the path to the nodes that test a bit before `bit`, and gives the link below them. */
static uint32_t *back_up(struct patricia *tree, struct key key, uint32_t bit)
{
    size_t length = tree->path_length;
    while (length > 0 && tree->path[length - 1].bit >= bit)
        length--;
    tree->path_length = length;
    if (length == 0)
        return &tree->root;
    struct step step = tree->path[length - 1];
    return &tree->entries[step.node].links[bit_of(key, step.bit)];
}

/* Extends the path from `link` down to the only key that can equal `key`. */
static uint32_t descend(struct patricia *tree, struct key key, uint32_t link)
{
    struct step *step = tree->path + tree->path_length;
    while (!(link & 1)) {
        const struct entry *node = &tree->entries[link >> 1];
        ASSERT(step < tree->path + tree->path_capacity);
        ASSERT(step == tree->path || step[-1].bit < node->bit);
        *step++ = (struct step){link >> 1, node->bit};
        link = node->links[bit_of(key, node->bit)];
    }
    tree->path_length = (size_t)(step - tree->path);
    return link >> 1;
}

static uint32_t add(struct patricia *tree, struct key key, uint32_t nearest, uint32_t bit)
{
    uint32_t id = (uint32_t)tree->entry_count++;
    size_t shared = bit >> WORD_SHIFT;
    uint32_t base = shared ? nearest : PATRICIA_EMPTY;
    while (shared && tree->entries[base].shared >= shared)
        base = tree->entries[base].base;

    struct entry *entry = &tree->entries[id];
    ASSERT(shared <= key.length && shared <= tree->entries[nearest].length);
    ASSERT(!shared || shared <= tree->entries[base].length);
    *entry = (struct entry){.bit = bit,
                            .base = base,
                            .position = (uint32_t)tree->word_count,
                            .shared = (uint16_t)shared,
                            .length = (uint16_t)key.length};
    for (size_t i = shared; i < key.length; i++)
        tree->words[tree->word_count++] = key.words[i];

    uint32_t *link = back_up(tree, key, bit);
    ASSERT(*link & 1 || tree->entries[*link >> 1].bit > bit);
    unsigned side = bit_of(key, bit);
    entry->links[side] = LINK_TO_KEY(id);
    entry->links[!side] = *link;
    *link = LINK_TO_NODE(id);
    tree->path[tree->path_length++] = (struct step){id, bit};
    return id;
}

/* Done first, so that a failure leaves the tree as it was. Bit indices rise along a path, and only
 * 33 of a word are used, which bounds the path by the longest key. */
static bool make_room(struct patricia *tree, size_t length)
{
    return length <= PATRICIA_MAX_WORDS &&
           reserve(&tree->entries, &tree->entry_capacity, tree->entry_count + 1,
                   sizeof *tree->entries) &&
           reserve(&tree->words, &tree->word_capacity, tree->word_count + length + 1,
                   sizeof *tree->words) &&
           reserve(&tree->last, &tree->last_capacity, length + 1, sizeof *tree->last) &&
           reserve(&tree->path, &tree->path_capacity, 33 * (length + 1), sizeof *tree->path);
}

uint32_t patricia_insert(struct patricia *tree, const uint32_t *words, size_t length)
{
    if (length == 0)
        return PATRICIA_EMPTY;
    if (!make_room(tree, length))
        return PATRICIA_NONE;
    struct key key = {words, length};
    size_t known = common_words(tree->last, words, smaller(tree->last_length, length));
    memcpy(tree->last + known, words + known, (length - known) * sizeof *words);
    tree->last_length = length;

    uint32_t nearest = descend(tree, key, *back_up(tree, key, (uint32_t)known << WORD_SHIFT));
    uint32_t bit = first_difference(tree, nearest, key, known);
    return bit == PATRICIA_NONE ? nearest : add(tree, key, nearest, bit);
}

uint32_t patricia_find(const struct patricia *tree, const uint32_t *words, size_t length)
{
    struct key key = {words, length};
    uint32_t link = tree->root;
    while (!(link & 1)) {
        const struct entry *node = &tree->entries[link >> 1];
        link = node->links[bit_of(key, node->bit)];
    }
    return first_difference(tree, link >> 1, key, 0) == PATRICIA_NONE ? link >> 1 : PATRICIA_NONE;
}

struct patricia *patricia_create(void)
{
    struct patricia *tree = calloc(1, sizeof *tree);
    if (!tree || !make_room(tree, 0)) {
        patricia_destroy(tree);
        return NULL;
    }
    tree->entries[tree->entry_count++] = (struct entry){0};
    tree->root = LINK_TO_KEY(PATRICIA_EMPTY);
    return tree;
}

void patricia_destroy(struct patricia *tree)
{
    if (!tree)
        return;
    free(tree->entries);
    free(tree->words);
    free(tree->last);
    free(tree->path);
    free(tree);
}

struct patricia_parts patricia_parts(const struct patricia *tree, uint32_t id)
{
    ASSERT(id < tree->entry_count);
    const struct entry *entry = &tree->entries[id];
    return (struct patricia_parts){entry->base, entry->shared, entry->length, entry->position,
                                   tree->words + entry->position};
}

size_t patricia_key(const struct patricia *tree, uint32_t id, uint32_t *key)
{
    ASSERT(id < tree->entry_count);
    const struct entry *entry = &tree->entries[id];
    for (size_t end = entry->length; end > 0; entry = &tree->entries[entry->base]) {
        memcpy(key + entry->shared, tree->words + entry->position,
               (end - entry->shared) * sizeof *key);
        end = entry->shared;
    }
    return tree->entries[id].length;
}

uint32_t patricia_key_count(const struct patricia *tree)
{
    return (uint32_t)tree->entry_count;
}

uint32_t patricia_word_count(const struct patricia *tree)
{
    return (uint32_t)tree->word_count;
}
