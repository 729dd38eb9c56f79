/* A service compresses each export in a thread of its own. start_export neither joins nor detaches
 * it, so every stack stays. Other threads come and go properly. SIGTERM kills it.
 * pkg-config: zlib */
#include "service.h"

#include <pthread.h>
#include <zlib.h>

static void *write_export(void *unused)
{
    char rows[48 * 1024];
    unsigned char packed[sizeof rows];
    uLongf size = sizeof packed;
    memset(rows, 'r', sizeof rows);
    compress2(packed, &size, (Bytef *)rows, sizeof rows, Z_BEST_SPEED);
    return unused;
}

static void start_export(void)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, write_export, NULL))
        errx(1, "cannot start an export");
}

static void *probe_disk(void *unused)
{
    free(getcwd(NULL, 0));
    return unused;
}

static void check_health(void)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, probe_disk, NULL) || pthread_join(thread, NULL))
        errx(1, "cannot check the disk");
}

static void load_templates(char **templates, size_t count)
{
    for (size_t i = 0; i < count; i++)
        templates[i] = memset(malloc(2000), 't', 2000);
    use(templates);
}

int main(void)
{
    static char *templates[4000];
    load_templates(templates, sizeof templates / sizeof *templates);
    for (long round = 0; is_serving(round); round++) {
        if (round % 2)
            start_export();
        else
            check_health();
    }
}
