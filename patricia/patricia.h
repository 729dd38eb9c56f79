/* A PATRICIA tree that numbers keys of 32-bit words, of any length up to PATRICIA_MAX_WORDS.
 *
 * Each node holds the index of the first bit in which the keys below it differ, so a search tests
 * one bit a node and compares one key at the end. It resumes on the path of the previous insertion,
 * below the prefix that the two keys share.
 *
 * Every distinct prefix is stored once. A key costs 24 bytes, and 4 for each word by which it goes
 * beyond all earlier keys. Keys are never removed. */
#ifndef PATRICIA_H
#define PATRICIA_H

#include <stddef.h>
#include <stdint.h>

#define PATRICIA_MAX_WORDS 65535
#define PATRICIA_EMPTY     0 /* the id of the empty key, which is always there */
#define PATRICIA_NONE      UINT32_MAX

struct patricia;

/* A key is the first `shared` words of the key `base`, and then `length - shared` words of its own.
 * The last shared word is one of the base's own. */
struct patricia_parts {
    uint32_t base;
    uint32_t shared;
    uint32_t length;
    uint32_t position;     /* of its first own word, among the own words of all keys */
    const uint32_t *words; /* its own; good until the next insertion */
};

/* NULL if memory is short. */
struct patricia *patricia_create(void);
void patricia_destroy(struct patricia *tree);

/* The key's id; a new key gets the next one. PATRICIA_NONE if it is too long or memory is short. */
uint32_t patricia_insert(struct patricia *tree, const uint32_t *key, size_t length);

/* The key's id, or PATRICIA_NONE. */
uint32_t patricia_find(const struct patricia *tree, const uint32_t *key, size_t length);

struct patricia_parts patricia_parts(const struct patricia *tree, uint32_t id);

/* Copies a key out, and returns its length. */
size_t patricia_key(const struct patricia *tree, uint32_t id, uint32_t *key);

uint32_t patricia_key_count(const struct patricia *tree);
uint32_t patricia_word_count(const struct patricia *tree);

#endif
