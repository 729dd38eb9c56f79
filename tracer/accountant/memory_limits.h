/* How much memory the process may have, and whether the OOM killer has been at work near it. */
#ifndef BFM_ACCOUNTANT_MEMORY_LIMITS_H
#define BFM_ACCOUNTANT_MEMORY_LIMITS_H

#include "tracer/accountant/cgroup.h"
#include "tracer/common/image.h"

struct limits_watch {
    struct cgroup cgroup;
    struct memory_limits limits;
    uint64_t read_ns; /* 0: never */
    uint64_t oom_kills;
    uint64_t oom_kill_ns; /* when that count was last found to have risen */
};

void limits_read(struct limits_watch *watch, int proc_directory, uint64_t now_ns);

/* The kernel does not say whom it has killed, so a SIGKILL right after a kill is taken for that. */
bool limits_saw_oom_kill(const struct limits_watch *watch);

/* How much more memory the process could have now. */
uint64_t limits_room(const struct limits_watch *watch);

#endif
