/* Programs whose signal handlers interrupt the tracer, and do not simply return to it. */
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

#include "bfm.h"
#include "scenario.h"

static __thread char *page;

/* The tracer faults on the name, so the handler runs in the very middle of a report. */
static void interrupt_the_tracer(void (*handler)(int))
{
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = handler}, NULL);
    page = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    bfm_mark(page);
    CHECK(*(volatile char *)page == 0); /* for a run without the tracer */
}

static void let_it_go_on(void)
{
    CHECK(mprotect(page, 4096, PROT_READ) == 0);
}

static __thread sigjmp_buf way_out;

static void jump(int signal)
{
    siglongjmp(way_out, 1);
}

static void jump_out(int times)
{
    for (volatile int i = 0; i < times; i++)
        if (!sigsetjmp(way_out, 1))
            interrupt_the_tracer(jump);
}

static void jump_and_go_on(void)
{
    jump_out(20);
    hold_small();
}

static void jump_very_often(void)
{
    hold_small();
    jump_out(300);
}

static void *jump_and_end(void *unused)
{
    churn(10);
    jump_out(3);
    return NULL;
}

static void jump_in_threads(void)
{
    for (int i = 0; i < 10; i++)
        on_threads(2, jump_and_end);
    hold_small();
}

static void allocate(int signal)
{
    hold_small();
    let_it_go_on();
}

static void allocate_and_return(void)
{
    interrupt_the_tracer(allocate);
}

static void leave(int signal)
{
    exit(0);
}

static void exit_and_clean_up(void)
{
    atexit(hold_small);
    interrupt_the_tracer(leave);
}

static pid_t child;

static void split(int signal)
{
    child = fork();
    let_it_go_on();
}

static void fork_and_return(void)
{
    interrupt_the_tracer(split);
    hold_small();
    if (child == 0)
        exit(7);
    CHECK(status_of(child) == 7 << 8);
}

static int signals_to_raise;

static void raise_inside_fork(void)
{
    if (signals_to_raise-- > 0)
        raise(SIGUSR1);
}

/* Registered before the tracer's fork handlers, it runs between them. */
static void register_first(void)
{
    pthread_atfork(raise_inside_fork, NULL, NULL);
}

__attribute__((section(".preinit_array"), used)) static void (*const first)(void) = register_first;

static void fork_and_wait(int signal)
{
    pid_t pid = fork();
    if (pid == 0)
        _exit(7);
    CHECK(status_of(pid) == 7 << 8);
}

static void fork_inside_fork(void)
{
    sigset_t mask;
    signal(SIGUSR1, fork_and_wait);
    signals_to_raise = 1;
    fork_and_wait(0);
    CHECK(sigprocmask(SIG_BLOCK, NULL, &mask) == 0 && !sigismember(&mask, SIGUSR1));
    hold_small();
}

SCENARIOS(SCENARIO(fork_inside_fork), SCENARIO(jump_and_go_on), SCENARIO(jump_very_often),
          SCENARIO(jump_in_threads), SCENARIO(allocate_and_return), SCENARIO(exit_and_clean_up),
          SCENARIO(fork_and_return))
