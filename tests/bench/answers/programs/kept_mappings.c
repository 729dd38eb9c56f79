/* A service sorts batches of readings in scratch mappings. sort_batch passes munmap the number of
 * readings for the number of bytes, so three quarters of each mapping stay. It also reserves a
 * gigabyte, which it hardly touches. It is asked while it runs. */
#include "service.h"

#include <sys/mman.h>

#define BATCH   16384
#define HISTORY (1L << 30)

static int *reserve_history(void)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    int *history = mmap(NULL, HISTORY, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (history == MAP_FAILED)
        err(1, "mmap");
    return history;
}

static int compare_readings(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static int sort_batch(size_t count)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS;
    int *readings = mmap(NULL, count * sizeof *readings, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (readings == MAP_FAILED)
        err(1, "mmap");
    for (size_t i = 0; i < count; i++)
        readings[i] = (int)i + rand() % 8;
    qsort(readings, count, sizeof *readings, compare_readings);
    int median = readings[count / 2];
    munmap(readings, count);
    return median;
}

int main(void)
{
    int *history = reserve_history();
    for (long round = 0; is_serving(round); round++)
        history[round] = sort_batch(BATCH);
    use(history);
}
