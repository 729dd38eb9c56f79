#include "tracer/accountant/memory_limits.h"

#include <fcntl.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "tracer/common/clock.h"
#include "tracer/common/procfs.h"

/* A large process takes seconds to die. */
#define DYING_NS (10 * SECOND)

static uint64_t machine_memory(void)
{
    struct sysinfo machine;
    return sysinfo(&machine) == 0 ? (uint64_t)machine.totalram * machine.mem_unit : 0;
}

void limits_read(struct limits_watch *watch, int proc_directory, uint64_t now_ns)
{
    struct cgroup before = watch->cgroup;
    cgroup_find(&watch->cgroup, proc_directory, CGROUP_MOUNT);
    struct cgroup_memory group = cgroup_read(&watch->cgroup);
    uint64_t kills = group.counts_oom_kills ? group.oom_kills
                                            : procfs_field(AT_FDCWD, "/proc/vmstat", "oom_kill ");
    if (watch->read_ns && kills > watch->oom_kills && strcmp(before.path, watch->cgroup.path) == 0)
        watch->oom_kill_ns = now_ns;
    watch->oom_kills = kills;
    watch->read_ns = now_ns;
    watch->limits = (struct memory_limits){
        .cgroup_bytes = group.limit == UINT64_MAX ? 0 : group.limit,
        .machine_bytes = machine_memory(),
    };
}

bool limits_saw_oom_kill(const struct limits_watch *watch)
{
    return watch->oom_kill_ns && watch->read_ns - watch->oom_kill_ns < DYING_NS;
}
