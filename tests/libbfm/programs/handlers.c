/* handlers fork|exit: a signal handler does that, wherever it has interrupted the heap. */
#include "expect.h"

#include "tests/libbfm/support/random.h"

#include <signal.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>

const char *bfm_heap_check(void) __attribute__((weak));

static void *kept[200];
static volatile sig_atomic_t signals;
static volatile sig_atomic_t is_child;

static void arm(void)
{
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 500}}, NULL);
}

static void await(pid_t child)
{
    int status;
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

static void fork_here(__attribute__((unused)) int signal)
{
    pid_t child = fork();
    is_child = !child;
    if (is_child)
        return;
    await(child);
    signals++;
    arm();
}

static void exit_here(__attribute__((unused)) int signal)
{
    exit(0);
}

static void clean_up(void)
{
    for (size_t i = 0; i < COUNT(kept); i++)
        free(realloc(kept[i], 1 + i * 2000));
}

static void churn(int until)
{
    static void *blocks[1000];
    uint64_t random = 1;
    while (signals < until && !is_child) {
        void **slot = &blocks[random_below(&random, COUNT(blocks))];
        free(*slot);
        *slot = malloc(random_below(&random, 70000));
    }
    signal(SIGALRM, SIG_IGN);
    EXPECT(!bfm_heap_check());
}

static void exit_in_children(void)
{
    for (int i = 0; i < 30; i++) {
        pid_t child = fork();
        if (!child) {
            for (size_t j = 0; j < COUNT(kept); j++)
                kept[j] = malloc(j * j * 10);
            atexit(clean_up);
            signal(SIGALRM, exit_here);
            arm();
            churn(1);
        }
        await(child);
    }
}

int main(int argc, char **argv)
{
    EXPECT(argc == 2);
    if (!strcmp(argv[1], "exit")) {
        exit_in_children();
    } else {
        signal(SIGALRM, fork_here);
        arm();
        churn(30);
    }
    return 0;
}
