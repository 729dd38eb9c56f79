#include "libbfm/buckets/classes.h"

#define FIXED_CLASSES    105
#define EXACT_STREAK     4 /* records in a row opened for the same size */
#define MIN_BLOCKS       4
#define USUAL_PAGES_MAX  4
#define RECORD_PAGES_MAX 64

struct size_class size_classes[CLASS_COUNT];
_Atomic uint8_t class_table[MEDIUM_MAX / ALIGNMENT + 1];
static _Atomic unsigned class_count;

static void define(size_t class, size_t size)
{
    ASSERT(class > 0 && class < CLASS_COUNT);
    ASSERT(size <= MEDIUM_MAX && size % ALIGNMENT == 0);
    size_classes[class] = (struct size_class){UINT64_MAX / size + 1, (uint32_t)size};
}

static size_t next_size(size_t size)
{
    if (size < SMALL_MAX)
        return size + ALIGNMENT;
    size_t power = (size_t)1 << (31 - __builtin_clz((unsigned)size));
    return size + power / STEPS_PER_DOUBLING;
}

void classes_init(void)
{
    size_t index = 0;
    for (size_t class = 1, size = ALIGNMENT; class < FIXED_CLASSES; class ++) {
        define(class, size);
        for (; index <= size / ALIGNMENT; index++)
            POKE(class_table[index], (uint8_t) class);
        size = next_size(size);
    }
    ASSERT(index == COUNT_OF(class_table));
    POKE(class_count, FIXED_CLASSES);
}

static void add_exact_class(size_t size)
{
    unsigned class = PEEK(class_count);
    if (class == CLASS_COUNT || !atomic_compare_exchange_strong(&class_count, &class, class + 1))
        return;
    define(class, size);
    atomic_store_explicit(&class_table[size / ALIGNMENT], (uint8_t) class, memory_order_release);
}

/* Threads race for the votes, which can only delay a class or make a needless one. */
void classes_note_demand(size_t size)
{
    static struct {
        _Atomic uint16_t size;
        _Atomic uint16_t streak;
    } votes[CLASS_COUNT];

    size = round_up(size, ALIGNMENT);
    if (size <= SMALL_MAX)
        return;
    size_t class = class_published(size);
    if (size_classes[class].size - size <= size / 128)
        return;
    unsigned streak = PEEK(votes[class].size) == size ? PEEK(votes[class].streak) + 1U : 1;
    POKE(votes[class].size, (uint16_t)size);
    POKE(votes[class].streak, (uint16_t)streak);
    if (streak == EXACT_STREAK)
        add_exact_class(size);
}

/* A small record drains sooner, and a large one wastes less at its end and costs fewer tree
 * operations. So records start small, and grow with their bucket. */
size_t class_record_pages(size_t class, size_t held_pages, size_t header)
{
    uint32_t size = size_classes[class].size;
    size_t needed = (MIN_BLOCKS * (size_t)size + header + PAGE - 1) / PAGE;
    size_t least = MAX(needed, MIN(held_pages / 8, USUAL_PAGES_MAX));
    size_t most = MIN(MAX(least, held_pages / 8), RECORD_PAGES_MAX);
    most = size > SMALL_MAX ? MAX(most, least + least / 2) : most;

    size_t best = least;
    size_t best_waste = least * PAGE;
    for (size_t pages = least; pages <= most && best_waste > best * PAGE / 128; pages++) {
        size_t waste = header + (uint32_t)(pages * PAGE - header) % size;
        if (waste * best < best_waste * pages) {
            best = pages;
            best_waste = waste;
        }
    }
    return best;
}
