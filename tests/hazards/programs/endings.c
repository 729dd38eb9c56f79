/* Programs that end right after an allocation, in every way there is. */
#include <signal.h>
#include <sys/syscall.h>

#include "scenario.h"
#include "tracer/common/wire.h"

#define ENDING(name, ...)                                                                          \
    static void name(void)                                                                         \
    {                                                                                              \
        hold_small();                                                                              \
        hold_large();                                                                              \
        __VA_ARGS__;                                                                               \
    }

static NOINLINE int overflow(int depth)
{
    volatile char frame[1000];
    frame[0] = depth;
    return depth < 0 ? 0 : overflow(depth + 1) + frame[0];
}

ENDING(by_return)
ENDING(by_exit, exit(3))
ENDING(by_underscore_exit, _exit(4))
ENDING(by_quick_exit, quick_exit(5))
ENDING(by_system_call, syscall(SYS_exit_group, 6))
ENDING(by_sigkill, raise(SIGKILL))
ENDING(by_abort, abort())
ENDING(by_crash, *(volatile int *)16 = 0)
ENDING(by_stack_overflow, overflow(0))
ENDING(by_crash_at_exit, atexit(abort))
ENDING(by_exec, execvp(arguments[0], arguments))
ENDING(after_waiting, rendezvous())

/* A wild write that hits every slot of the tracer's shared memory, after its control block. */
static void scribble(void)
{
    hold_small();
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[512], *start = NULL, *end = NULL;
    while (fgets(line, sizeof line, maps) && !strstr(line, "/SYSV"))
        continue;
    CHECK(sscanf(line, "%p-%p", &start, &end) == 2 && strstr(line, "/SYSV"));
    rendezvous();
    hold_large();
    for (char *slot = start + WIRE_CONTROL_BYTES; slot < end; slot += WIRE_SLOT_BYTES) {
        memset(((struct wire_slot *)slot)->batch, 0x41, WIRE_BATCH_BYTES);
        ((struct wire_slot *)slot)->written += 64;
    }
    rendezvous();
    churn(5000);
    puts("survived");
}

static void allocate_after_waiting(void)
{
    hold_small();
    rendezvous();
    for (int i = 0; i < 20; i++) {
        errno = EDOM;
        churn(5000);
        CHECK(errno == EDOM);
    }
    pid_t child = fork();
    hold_large();
    if (child == 0)
        _exit(0);
    CHECK(status_of(child) == 0);
    puts("survived");
}

SCENARIOS(SCENARIO(by_return), SCENARIO(by_exit), SCENARIO(by_underscore_exit),
          SCENARIO(by_quick_exit), SCENARIO(by_system_call), SCENARIO(by_sigkill),
          SCENARIO(by_abort), SCENARIO(by_crash), SCENARIO(by_stack_overflow),
          SCENARIO(by_crash_at_exit), SCENARIO(by_exec), SCENARIO(after_waiting),
          SCENARIO(scribble), SCENARIO(allocate_after_waiting))
