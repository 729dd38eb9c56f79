/* Loses a block for each line on stdin. Meanwhile its threads wait in several ways, and say so if
 * anything wakes them. */
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

void *volatile table;

NOINLINE static void lose_request(void)
{
    if (!malloc(5000))
        abort();
}

NOINLINE static void keep_table(void)
{
    table = malloc(7000);
}

static void *wait_forever(void *way)
{
    struct epoll_event event;
    switch ((long)way) {
    case 0:
        sleep(1000);
        break;
    case 1:
        poll(NULL, 0, -1);
        break;
    case 2:
        select(0, NULL, NULL, NULL, NULL);
        break;
    case 3:
        epoll_wait(epoll_create1(0), &event, 1, -1);
        break;
    default:
        pause();
    }
    printf("way %ld woke\n", (long)way);
    return NULL;
}

static void *churn(void *unused)
{
    for (unsigned seed = 1;;) {
        void *blocks[32];
        for (int i = 0; i < 32; i++)
            blocks[i] = malloc((size_t)rand_r(&seed) % (i % 8 ? 500 : 100000));
        for (int i = 0; i < 32; i++)
            free(blocks[i]);
        usleep(100);
    }
    return unused;
}

static void cancel_a_thread(void)
{
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, wait_forever, NULL);
    pthread_cancel(thread);
    pthread_join(thread, &result);
    if (result != PTHREAD_CANCELED)
        puts("not cancelled");
}

int main(void)
{
    pthread_t thread;
    char line[32];
    setvbuf(stdout, NULL, _IOLBF, 0);
    keep_table();
    for (long way = 0; way < 5; way++)
        pthread_create(&thread, NULL, wait_forever, (void *)way);
    pthread_create(&thread, NULL, churn, NULL);
    while (fgets(line, sizeof line, stdin)) {
        if (line[0] == 'c')
            cancel_a_thread();
        lose_request();
        printf("%d\n", getpid());
    }
    return 0;
}
