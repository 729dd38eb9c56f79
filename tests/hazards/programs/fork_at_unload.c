/* A library whose destructor runs after a preloaded library's. */
#include "scenario.h"

__attribute__((destructor)) static void fork_late(void)
{
    pid_t child = fork();
    if (child == 0) {
        hold_large();
        _exit(0);
    }
    CHECK(status_of(child) == 0);
}
