/* Each thread's only event is a free in the last round of its key destructors. Prints by how many
 * kilobytes the address space grew over the later threads. */
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_key_t key;
static __thread int rounds;

static void destroy(void *block)
{
    if (++rounds < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(key, block);
    else
        free(block);
}

static void *keep(void *block)
{
    pthread_setspecific(key, block);
    return NULL;
}

static long kilobytes_after(int threads)
{
    for (int i = 0; i < threads; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, keep, malloc(20000));
        pthread_join(thread, NULL);
    }
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (fscanf(file, "%ld", &pages) != 1)
        abort();
    fclose(file);
    return pages * 4;
}

int main(void)
{
    pthread_key_create(&key, destroy);
    long before = kilobytes_after(100);
    printf("%ld\n", kilobytes_after(1000) - before);
    return 0;
}
