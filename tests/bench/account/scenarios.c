/* Feeds made-up events to the real ledger, and prints what that cost as JSON.
 *
 *   scenarios NAME DIRECTORY SCALE
 */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "tests/tracer/common/random.h"
#include "tests/tracer/ledger/feed.h"
#include "tracer/common/containers/memory.h"

#define HEAP_START (UINT64_C(1) << 32)
#define DAY        (86400 * SECOND)
#define DEPTH      32

static uint64_t seed = 1, events, largest_file;
static double longest_flush;

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static uint64_t peak_rss(void)
{
    char line[256];
    uint64_t kib = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", 6) == 0)
            kib = strtoull(line + 6, NULL, 10);
    if (status)
        (void)fclose(status);
    return kib * KIB;
}

static uint64_t file_size(const struct feed *feed)
{
    struct stat status;
    return stat(feed_path(feed), &status) == 0 ? (uint64_t)status.st_size : 0;
}

static void flush(struct feed *feed)
{
    double start = seconds_now();
    feed_flush(feed);
    longest_flush = fmax(longest_flush, seconds_now() - start);
    largest_file = MAX_OF(largest_file, file_size(feed));
}

static void pass_time(struct feed *feed, uint64_t microseconds, uint64_t flush_period)
{
    uint64_t before = feed->now;
    feed_wait(feed, microseconds);
    if (feed->now / flush_period != before / flush_period)
        flush(feed);
}

/* Chain `number` of a call tree in which each function calls from four places, and two wrappers
 * lead on to malloc. That makes 3.3 nodes a chain, about what CPython has. */
static void allocate(struct feed *feed, uint64_t address, uint64_t size, uint64_t number)
{
    uint32_t chain[DEPTH];
    for (uint32_t i = 0; i < DEPTH; i++) {
        uint32_t level = DEPTH - 3 - i;
        chain[i] = 1 + 4 * i + (level < 16 ? (number >> 2 * level) % 4 : 0);
    }
    feed_chain(feed, WIRE_ALLOC, address, size, chain, DEPTH);
    events++;
}

static void release(struct feed *feed, uint64_t address)
{
    feed_free(feed, address);
    events++;
}

/* `scale` GiB of small blocks from 5,000 chains, which are then freed. */
static void large_heap(struct feed *feed, uint64_t scale)
{
    uint64_t samples = scale * KIB * MIB / (8 * KIB);
    for (uint64_t i = 0; i < 2 * samples; i++) {
        uint64_t address = HEAP_START + (i < samples ? i : i - samples) * 8 * KIB;
        if (i < samples)
            allocate(feed, address, 16 + random_below(&seed, 100), random_below(&seed, 5000));
        else
            release(feed, address);
        if (i % 100 == 0)
            pass_time(feed, MILLISECOND, SECOND);
    }
}

/* A million chains each have a block, which is replaced `scale` - 1 times and then freed. */
static void million_chains(struct feed *feed, uint64_t scale)
{
    for (uint64_t i = 0; i < (scale + 1) * 1000000; i++) {
        uint64_t number = i % 1000000, address = HEAP_START + 64 * number;
        if (i != number)
            release(feed, address);
        if (i < scale * 1000000)
            allocate(feed, address, 33 + random_below(&seed, 32), number);
        if (i % 100 == 0)
            pass_time(feed, MILLISECOND, SECOND);
    }
}

/* For `scale` days each of 5,000 chains oscillates between 1 and 9 MiB, with a period of its own,
 * and changes every three minutes. Flushes come every ten seconds. It is played in exact mode,
 * where the floor is lowest and every chain has a timeline. */
static void oscillating(struct feed *feed, uint64_t scale)
{
    enum {
        CHAINS = 5000,
        CHANGE_PERIOD = 180
    };
    for (uint64_t second = 0; second < scale * DAY / SECOND; second++) {
        for (uint64_t chain = second % CHANGE_PERIOD; chain < CHAINS; chain += CHANGE_PERIOD) {
            double phase = (double)second / (150 + (double)chain / 10);
            uint64_t address = HEAP_START + chain * 16 * MIB;
            release(feed, address);
            allocate(feed, address, (uint64_t)(MIB * (5 + 4 * sin(phase))), chain);
        }
        pass_time(feed, SECOND, 10 * SECOND);
        if (feed->now % DAY == 0)
            printf("\"rss_after_day_%d\": %.0f, ", (int)(feed->now / DAY), (double)peak_rss());
    }
}

/* Random replacement among 100,000 blocks from 1,000 chains: `scale` million events. */
static void replacement(struct feed *feed, uint64_t scale)
{
    for (uint64_t i = 0; i < scale * 500000; i++) {
        uint64_t address = HEAP_START + 64 * random_below(&seed, 100000);
        release(feed, address);
        allocate(feed, address, 64, random_below(&seed, 1000));
        if (i % 10000 == 0)
            pass_time(feed, MILLISECOND, SECOND);
    }
}

static const struct {
    const char *name;
    enum wire_mode mode;
    void (*play)(struct feed *feed, uint64_t scale);
} scenarios[] = {
    {"heap", WIRE_MODE_PAGE, large_heap},
    {"chains-page", WIRE_MODE_PAGE, million_chains},
    {"chains-exact", WIRE_MODE_EXACT, million_chains},
    {"week", WIRE_MODE_EXACT, oscillating},
    {"rate-page", WIRE_MODE_PAGE, replacement},
    {"rate-exact", WIRE_MODE_EXACT, replacement},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 4 && i < COUNT_OF(scenarios); i++) {
        if (strcmp(argv[1], scenarios[i].name) != 0)
            continue;
        struct image image = feed_image(argv[2], scenarios[i].mode);
        struct feed *feed = feed_open(&image);
        printf("{");
        double start = seconds_now();
        scenarios[i].play(feed, strtoull(argv[3], NULL, 10));
        double played = seconds_now();
        feed_finish(feed);
        printf(
            "\"events\": %.0f, \"feed_seconds\": %f, \"finish_seconds\": %f, "
            "\"longest_flush\": %f, \"rss\": %.0f, \"peak_bytes\": %.0f, \"largest_file\": %.0f, "
            "\"file\": %.0f, \"budget\": %.0f}\n",
            (double)events, played - start, seconds_now() - played, longest_flush,
            (double)peak_rss(), (double)ledger_outcome(feed->ledger).peak_bytes,
            (double)MAX_OF(largest_file, file_size(feed)), (double)file_size(feed),
            (double)image.max_trace_bytes);
        feed_close(feed);
        return 0;
    }
    (void)fputs("usage: scenarios NAME DIRECTORY SCALE\n", stderr);
    return 2;
}
