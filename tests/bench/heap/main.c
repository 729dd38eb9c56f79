#include "libbfm/include/bfm_heap.h"
#include "tests/bench/heap/pattern.h"

#include <dlfcn.h>
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define MAX_ARGUMENTS 6
#define STACK_BYTES   (256 * 1024)
#define NAMED(name)                                                                                \
    {                                                                                              \
#name, name                                                                                \
    }

static const struct {
    const char *name;
    pattern *run;
} patterns[] = {
    NAMED(fifo),
    NAMED(lifo),
    NAMED(alternating),
    NAMED(multi),
    NAMED(random_order),
    NAMED(figure_4),
    NAMED(pairs),
    NAMED(cookie_pairs),
    NAMED(replacement),
    NAMED(phases),
    NAMED(refill),
    NAMED(growing_buffers),
    NAMED(latency),
    NAMED(larson),
    NAMED(recycle),
    NAMED(false_sharing),
    NAMED(producer_consumer),
    NAMED(idle_thread),
    NAMED(short_threads),
};

void **new_table(size_t count)
{
    size_t size = (count + 1) * WORD;
    void *table = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (table == MAP_FAILED)
        err(1, "mmap");
    madvise(table, size, MADV_HUGEPAGE); /* its faults are no allocator's doing */
    return table;
}

void run_threads(size_t count, void *(*body)(void *))
{
    pthread_t *threads = (pthread_t *)new_table(count);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    for (size_t i = 0; i < count; i++)
        if (pthread_create(&threads[i], &attributes, body, (void *)i))
            errx(1, "cannot start thread %zu", i);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

void *touched_block(size_t size)
{
    char *block = malloc(size);
    if (!block)
        err(1, "malloc(%zu)", size);
    *block = 1;
    return block;
}

void *filled_block(size_t size)
{
    return memset(touched_block(size), 0xdf, size);
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

size_t resident_bytes(void)
{
    char text[128] = "";
    int file = open("/proc/self/statm", O_RDONLY);
    if (file < 0 || read(file, text, sizeof text - 1) <= 0)
        err(1, "/proc/self/statm");
    close(file);
    return strtoul(strchr(text, ' '), NULL, 10) * (size_t)getpagesize();
}

void report(const char *name, double value)
{
    printf("%s %.9g\n", name, value);
}

static void report_miss_rate(const char *layer, struct bfm_layer_counts counts)
{
    if (counts.hits + counts.misses)
        report(layer, (double)counts.misses / (double)(counts.hits + counts.misses));
}

static void report_layers(void)
{
    __typeof__(bfm_stats) *get_stats = dlsym(RTLD_DEFAULT, "bfm_stats");
    struct bfm_heap_stats stats;
    if (!get_stats)
        return;
    get_stats(&stats, sizeof stats);
    report_miss_rate("thread_cache", stats.thread_cache);
    report_miss_rate("shared", stats.shared);
    report_miss_rate("page_records", stats.page_records);
    report_miss_rate("trees", stats.trees);
    report("system_calls", (double)stats.system_calls);
}

int main(int argc, char **argv)
{
    size_t arguments[MAX_ARGUMENTS] = {0};
    for (int i = 2; i < argc && i - 2 < MAX_ARGUMENTS; i++)
        arguments[i - 2] = strtoull(argv[i], NULL, 10);
    for (size_t i = 0; argc > 2 && i < sizeof patterns / sizeof *patterns; i++) {
        if (!strcmp(argv[1], patterns[i].name)) {
            patterns[i].run(arguments);
            report_layers();
            return 0;
        }
    }
    errx(2, "usage: patterns NAME NUMBER...; rows.py has the names and the numbers");
}
