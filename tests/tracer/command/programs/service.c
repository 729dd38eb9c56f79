/* Stands still between steps, so that a test can act on it from outside. */
#include "tests/hazards/programs/scenario.h"

static NOINLINE void while_paused(void)
{
    hold_large();
}

static NOINLINE void after_resuming(void)
{
    hold_large();
}

static void allocate_in_steps(void)
{
    rendezvous();
    while_paused();
    rendezvous();
    after_resuming();
}

static NOINLINE void lose_blocks(void)
{
    for (int i = 0; i < 100; i++)
        sink = malloc(100000);
}

static void leak_and_wait(void)
{
    lose_blocks();
    hold_large();
    rendezvous();
    puts("went on");
}

static void wait_in_child(void)
{
    pid_t child = fork();
    if (child == 0)
        leak_and_wait();
    else
        CHECK(status_of(child) == 0);
}

SCENARIOS(SCENARIO(allocate_in_steps), SCENARIO(leak_and_wait), SCENARIO(wait_in_child))
