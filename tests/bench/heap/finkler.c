/* The patterns of Finkler's section 3.1. Sizes are in words, and every block is filled. The first
 * argument is about how many bytes the pattern holds. */
#include "tests/bench/heap/pattern.h"

static void **fill(size_t count, size_t even_words, size_t odd_words)
{
    void **blocks = new_table(count);
    for (size_t i = 0; i < count; i++)
        blocks[i] = filled_block((i % 2 ? odd_words : even_words) * WORD);
    return blocks;
}

static void free_in_strides(void **blocks, size_t count, size_t stride)
{
    for (size_t start = 0; start < stride; start++)
        for (size_t i = start; i < count; i += stride)
            free(blocks[i]);
}

/* bytes, words */
void fifo(const size_t *arguments)
{
    size_t count = arguments[0] / (arguments[1] * WORD);
    free_in_strides(fill(count, arguments[1], arguments[1]), count, 1);
}

/* bytes, words */
void lifo(const size_t *arguments)
{
    size_t count = arguments[0] / (arguments[1] * WORD);
    void **blocks = fill(count, arguments[1], arguments[1]);
    while (count--)
        free(blocks[count]);
}

/* bytes, words of A, words of B: allocates ABABAB and frees AAABBB. */
void alternating(const size_t *arguments)
{
    size_t count = 2 * arguments[0] / ((arguments[1] + arguments[2]) * WORD);
    free_in_strides(fill(count, arguments[1], arguments[2]), count, 2);
}

/* bytes, least words, most words */
void random_order(const size_t *arguments)
{
    size_t count = 2 * arguments[0] / ((arguments[1] + arguments[2]) * WORD);
    void **blocks = new_table(count);
    uint64_t random = 1;
    for (size_t i = 0; i < count; i++)
        blocks[i] = filled_block(random_between(&random, arguments[1], arguments[2]) * WORD);
    shuffle(&random, blocks, count);
    free_in_strides(blocks, count, 1);
}

/* The paper does not say which halves its six multi patterns free, so these are ours. */
static bool is_in_freed_half(size_t variant, size_t index, size_t count, uint64_t *random)
{
    switch (variant) {
    case 1:
        return index % 2;
    case 2:
        return index / 16 % 2;
    case 3:
        return index / 512 % 2;
    case 4:
        return index < count / 2;
    case 5:
        return index >= count / 2;
    default:
        return random_below(random, 2);
    }
}

/* bytes, variant, least words: sizes rise to N/256 words, and half are replaced by up to N/128. */
void multi(const size_t *arguments)
{
    size_t least = arguments[2];
    size_t count = 0;
    for (size_t bytes = 0; bytes < arguments[0] * 2 / 3; count++)
        bytes += (least + count / 256) * WORD;
    void **blocks = new_table(count);
    uint64_t random = 1;
    for (size_t i = 0; i < count; i++)
        blocks[i] = filled_block((least + i / 256) * WORD);
    for (size_t i = 0; i < count; i++) {
        if (is_in_freed_half(arguments[1], i, count, &random)) {
            free(blocks[i]);
            blocks[i] = NULL;
        }
    }
    for (size_t i = 0; i < count; i++)
        if (!blocks[i])
            blocks[i] = filled_block((least + i / 128) * WORD);
    free_in_strides(blocks, count, arguments[1]);
}

/* bytes, most words, blocks of each size: pattern 25, as the paper gives it, has 256 of each. With
 * 0 the sizes rise as fast as they must to span their range once. */
void figure_4(const size_t *arguments)
{
    size_t most = arguments[1];
    size_t count = (2 * arguments[0] / (most * WORD)) & ~(size_t)3;
    uint64_t span = arguments[2] ? arguments[2] * most : count;
    void **blocks = new_table(count);
    for (size_t i = 0; i < count; i++)
        blocks[i] = filled_block((1 + (uint64_t)i * most / span % most) * WORD);
    for (size_t i = 0; i < count; i += 2)
        free(blocks[count - 2 - i]);
    for (size_t i = 0; i < count; i += 2)
        blocks[i] = filled_block((1 + (uint64_t)2 * i * most / span % most) * WORD);
    free_in_strides(blocks, count, 4);
}
