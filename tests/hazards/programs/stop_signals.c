/* Daemons that lose a large block, and then wait to be stopped. */
#include <signal.h>

#include "scenario.h"

static NOINLINE void lose_deep_down(void)
{
    volatile char room[1 << 16];
    room[0] = 0;
    hold_large();
    sink = NULL;
    room[1] = room[0];
}

static void waits(void)
{
    lose_deep_down();
    for (;;)
        rendezvous();
}

static void *keep_busy(void *unused)
{
    for (;;)
        churn(100);
    return unused;
}

static void works(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, keep_busy, NULL) == 0);
    lose_deep_down();
    rendezvous();
    keep_busy(NULL);
}

static void say_goodbye(int number)
{
    CHECK(write(STDOUT_FILENO, "goodbye\n", 8) == 8);
}

static void reset_and_raise(int number)
{
    say_goodbye(number);
    signal(number, SIG_DFL);
    raise(number);
}

static void cleans_up(void)
{
    signal(SIGTERM, reset_and_raise);
    waits();
}

static void raise_again(int number)
{
    say_goodbye(number);
    raise(number);
}

static void handles_once(void)
{
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = raise_again, .sa_flags = SA_RESETHAND},
              NULL);
    waits();
}

static sighandler_t handler_of(int number)
{
    struct sigaction action;
    CHECK(sigaction(number, NULL, &action) == 0);
    return action.sa_handler;
}

static void looks_at_its_actions(void)
{
    CHECK(handler_of(SIGTERM) == SIG_DFL);
    CHECK(signal(SIGTERM, SIG_IGN) == SIG_DFL);
    raise(SIGTERM);
    CHECK(sysv_signal(SIGTERM, say_goodbye) == SIG_IGN);
    CHECK(handler_of(SIGTERM) == say_goodbye);
    raise(SIGTERM);
    CHECK(handler_of(SIGTERM) == SIG_DFL);
    CHECK(signal(SIGTERM, say_goodbye) == SIG_DFL);
    raise(SIGTERM);
    CHECK(signal(SIGTERM, SIG_DFL) == say_goodbye);
}

SCENARIOS(SCENARIO(waits), SCENARIO(works), SCENARIO(cleans_up), SCENARIO(handles_once),
          SCENARIO(looks_at_its_actions))
