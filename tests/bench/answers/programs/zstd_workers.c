/* Four threads pack batches. pack_batch makes a context for each urgent batch, as well as using the
 * thread's own, and never frees it.
 * pkg-config: libzstd */
#include "service.h"

#include <pthread.h>
#include <zstd.h>

static void pack_batch(ZSTD_CCtx *context, const char *batch, bool is_urgent)
{
    char packed[8192];
    if (is_urgent)
        context = ZSTD_createCCtx();
    ZSTD_compressCCtx(context, packed, sizeof packed, batch, strlen(batch), is_urgent ? 1 : 5);
    use(packed);
}

static void *work(void *unused)
{
    ZSTD_CCtx *context = ZSTD_createCCtx();
    for (long round = 0; is_serving(round); round++) {
        char *batch = malloc(4000);
        fill_with_text(batch, 4000);
        pack_batch(context, batch, rand() % 15 == 0);
        free(batch);
    }
    ZSTD_freeCCtx(context);
    return unused;
}

int main(void)
{
    pthread_t workers[4];
    stop_cleanly_on(SIGTERM);
    for (int i = 0; i < 4; i++)
        pthread_create(&workers[i], NULL, work, NULL);
    for (int i = 0; i < 4; i++)
        pthread_join(workers[i], NULL);
}
