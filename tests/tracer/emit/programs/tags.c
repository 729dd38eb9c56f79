/* Threads with names, and work under labels. With an argument, makes that many labels. */
#define _GNU_SOURCE
#include <bfm.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static void *volatile kept;
static pthread_barrier_t named;

__attribute__((noinline)) static void hold(size_t mebibytes)
{
    kept = malloc(mebibytes << 20);
}

static void *name_itself(void *name)
{
    prctl(PR_SET_NAME, name);
    hold(2);
    return NULL;
}

static void *await_name(void *unused)
{
    hold(1);
    pthread_barrier_wait(&named);
    pthread_barrier_wait(&named);
    bfm_label("checkout");
    hold(32);
    return unused;
}

static void run_threads(void)
{
    static char *names[] = {"worker1", "worker12", "io-3-rx", "io-4-rx", "h264-decode"};
    pthread_t thread;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        pthread_create(&thread, NULL, name_itself, names[i]);
        pthread_join(thread, NULL);
    }
    pthread_barrier_init(&named, NULL, 2);
    pthread_create(&thread, NULL, await_name, NULL);
    pthread_barrier_wait(&named);
    pthread_setname_np(thread, "cart");
    pthread_barrier_wait(&named);
    pthread_join(thread, NULL);
}

int main(int argc, char **argv)
{
    for (int left = argc > 1 ? atoi(argv[1]) : 0; left > 0; left--) {
        char label[32];
        snprintf(label, sizeof label, "order %d", left);
        bfm_label(label);
        kept = malloc(16);
    }
    static const char *labels[] = {"search", NULL, "checkout", "search"};
    for (size_t i = 0; i < 4; i++) {
        bfm_label(labels[i]);
        hold(8);
    }
    run_threads();
    if (fork() == 0)
        hold(64);
    wait(NULL);
    return 0;
}
