/* A cache fills with small entries, and then evicts nineteen in twenty at random. The survivors of
 * store_entry pin nearly every page, so the larger blocks that follow need new memory, and the RSS
 * stays far above what is live. SIGTERM kills it. */
#include "service.h"

#define ENTRIES   600000
#define PER_ROUND 10000
#define PREVIEWS  500

static char *entries[ENTRIES];

static void store_entry(long index)
{
    entries[index] = memset(malloc(160), 'e', 160);
}

static void evict_entries(void)
{
    for (long i = 0; i < ENTRIES; i++) {
        if (rand() % 20) {
            free(entries[i]);
            entries[i] = NULL;
        }
    }
}

static void render_preview(void)
{
    static char *previews[PREVIEWS];
    static long count;
    char **slot = &previews[count++ % PREVIEWS];
    free(*slot);
    use(*slot = memset(malloc(20000), 'p', 20000));
}

int main(void)
{
    const long filling = ENTRIES / PER_ROUND;
    for (long round = 0; is_serving(round); round++) {
        for (long i = 0; round < filling && i < PER_ROUND; i++)
            store_entry(round * PER_ROUND + i);
        if (round == filling)
            evict_entries();
        for (int i = 0; round > filling && i < 20; i++)
            render_preview();
    }
}
